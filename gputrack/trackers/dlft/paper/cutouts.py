"""The frames that are searched as one call. The paper's calls were cut out by people.

Eq. 17 has no unvoiced state, and is traced back from its last frame. So whatever it is given beyond
a call's ends can lead it astray within the call.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.ranges import shared
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.dlft.tracker import Dlft
from gputrack.trackers.findings import Findings, lane_voices
from gputrack.trackers.framing.segments import OVERLAP, overlap_frames, with_overlap
from gputrack.trackers.framing.voicing import runs


class Cutout(NamedTuple):
    """One component of one call."""

    component: str
    frames: range  # that are searched
    kept: range  # those of them that go into the result


class Cutter:
    """Takes a short recording or selection for one call, and has `dlft` find those in a long one.

    Parameters
    ----------
    hop
        Seconds between frames.
    longest_call
        The most seconds that are taken for one call.
    sample_rate
        Of the recording, in Hz.
    components
        Those that are wanted.

    Attributes
    ----------
    finder : Dlft
    margin : float
        The seconds of audio that are needed on either side of the cells.
    """

    def __init__(
        self, hop: float, longest_call: float, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        self._hop = hop
        self._components = components
        self.most_frames = round(longest_call / hop)
        self.finder = Dlft(DlftSettings(hop=hop), sample_rate, components)
        self.margin = max(longest_call + hop, OVERLAP + hop + self.finder.margin)

    def cut(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> list[Cutout]:
        """The cutouts that have frames in these consecutive cells."""
        wanted = range(cells[0].start, cells[-1].stop)
        given = [excerpt.stretch] if excerpt.selections is None else excerpt.selections
        calls = [frames for frames in given if len(frames) <= self.most_frames]
        uncut = [frames for frames in given if len(frames) > self.most_frames]
        cutouts = [
            Cutout(component, frames, shared(frames, wanted))
            for frames in calls
            for component in self._components
        ]
        for cell in cells:
            if any(shared(frames, cell) for frames in uncut):
                cutouts += self._found_within(uncut, kernels, excerpt, cell)
        return [cutout for cutout in cutouts if cutout.kept]

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `cut` needs for these cells on a CPU."""
        frames = max(map(len, cells)) + 2 * overlap_frames(self._hop)
        return self.finder.memory([range(frames)])

    def _found_within(
        self, uncut: list[range], kernels: Kernels, excerpt: Excerpt, cell: range
    ) -> Iterator[Cutout]:
        """The finder is given the overlap too, so that a call across a border is searched whole."""
        searched = with_overlap(cell, excerpt.stretch, self._hop)
        f0 = Findings.of(self.finder.track(kernels, excerpt, [searched])).frames.f0
        voices = lane_voices(self.finder.components, self.finder.depth)
        for voice, component in enumerate(self.finder.components):
            is_heard = np.any(f0[voices == voice] > 0, axis=0)
            for start, stop in runs(is_heard):
                for limits in uncut:
                    frames = shared(searched[start:stop], limits)
                    yield Cutout(component, frames, shared(frames, cell))
