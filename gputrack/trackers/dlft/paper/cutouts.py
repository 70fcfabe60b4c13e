"""The frames that are searched as one call. The paper's calls were cut out by people.

Eq. 17 has no unvoiced state, and is traced back from its last frame. So whatever it is given beyond
a call's ends can lead it astray within the call.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError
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
    finder : Dlft or None
        None if the sample rate is too low for it. Then all of a long recording is searched.
    notes : list of str
        What users should know of the finder.
    margin : float
        The seconds of audio that are needed on either side of the cells.
    """

    def __init__(
        self, hop: float, longest_call: float, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        self._hop = hop
        self._components = components
        self.most_frames = round(longest_call / hop)
        self.notes: list[str] = []
        self.finder = _finder(hop, sample_rate, components, self.notes)
        finder_margin = self.finder.margin if self.finder else 0
        self.margin = hop + max(longest_call, OVERLAP + finder_margin)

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
        return self.finder.memory([range(frames)]) if self.finder else 0

    def _found_within(
        self, uncut: list[range], kernels: Kernels, excerpt: Excerpt, cell: range
    ) -> Iterator[Cutout]:
        """The overlap is searched too, so that a call across a border is not cut short there."""
        searched = with_overlap(cell, excerpt.stretch, self._hop)
        for component, heard in self._heard(kernels, excerpt, searched):
            for limits in uncut:
                frames = shared(heard, limits)
                yield Cutout(component, frames, shared(frames, cell))

    def _heard(
        self, kernels: Kernels, excerpt: Excerpt, searched: range
    ) -> Iterator[tuple[str, range]]:
        """Each run of frames in which a component sounds."""
        if self.finder is None:
            yield from ((component, searched) for component in self._components)
            return
        # The published search hears all frequencies, so the finder must too.
        found = self.finder.track(kernels, excerpt._replace(mask=None), [searched])
        f0 = Findings.of(found).frames.f0
        voices = lane_voices(self.finder.components, self.finder.depth)
        for voice, component in enumerate(self.finder.components):
            for start, stop in runs(np.any(f0[voices == voice] > 0, axis=0)):
                yield component, searched[start:stop]


def _finder(
    hop: float, sample_rate: int, components: tuple[str, ...], notes: list[str]
) -> Dlft | None:
    """Its own errors and notes name settings that `dlft-paper` does not have."""
    try:
        finder = Dlft(DlftSettings(hop=hop), sample_rate, components)
    except GputrackError:
        notes.append("at this sample rate, dlft-paper cannot find calls; give it --selections")
        return None
    if not finder.fitted.judge:
        notes.append(
            "with this hop and sample rate, dlft-paper finds calls in uncut audio less surely"
        )
    return finder
