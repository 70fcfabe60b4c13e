"""The frames and cells of a take.

Both count from the take's own first sample, so no other audio and no chunk size can move them.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.selections import Selections
from gputrack.formats.recordings.takes import Take
from gputrack.trackers.base import Mask, Tracker
from gputrack.trackers.playback import unscaled

_MASK_CONTEXT_SECONDS = 1.0  # read on either side of a mask, to judge the noise by; at scale 1


class Grid:
    """Where the frames of one take lie, among its samples and on the timeline.

    Parameters
    ----------
    take
        The audio.
    tracker
        A tracker that suits the take's sample rate.
    start
        The time of the take's first sample on the timeline, in seconds.
    seconds
        The length of the take.

    Attributes
    ----------
    playback
        How the take is played to the tracker's method.
    frames
        All the frames of the take, from 0.
    selections
        The selections that lie in the take, or None if it has none. The plan sets them.
    """

    def __init__(self, take: Take, tracker: Tracker, start: Fraction, seconds: Fraction) -> None:
        self.take = take
        self.tracker = tracker
        _, self.playback = unscaled(tracker, take.rate)
        self.start = start
        # Exact fractions keep rounding from moving a frame, however long the take is.
        self._hop = Fraction(str(tracker.hop))
        self._samples_per_frame = self._hop * take.rate
        self.frames = range(ceil(seconds / self._hop))
        self.selections: Selections | None = None

    def times(self, frames: range) -> np.ndarray:
        """The time of each of these frames on the timeline, in seconds."""
        numbers = np.arange(frames.start, frames.stop, dtype=np.float64)
        return float(self.start) + numbers * self._hop.numerator / self._hop.denominator

    def frames_of(self, samples: range) -> range:
        """The frames whose times lie within these samples of the take."""
        first = ceil(samples.start / self._samples_per_frame)
        stop = ceil(samples.stop / self._samples_per_frame)
        return range(first, stop)

    def open_part(self, frames: range, cell_length: int) -> "Part":
        """The whole cells that hold these frames, for a search that hears the whole take."""
        cells = _cells_holding(frames, self.frames, cell_length)
        return Part(self, cells, readable=range(self.take.samples))

    def masked_part(self, frames: range, span: range, selections: Selections) -> "Part":
        """The whole cells that hold these frames, for a search that hears only the selections.

        `span` is all the frames that those selections cover. The cells count from its start, and
        only a little audio beyond it is read, so the rest of the take cannot affect the search.
        """
        context = round(_MASK_CONTEXT_SECONDS * self.playback.speed * self.take.rate)
        first = ceil(span.start * self._samples_per_frame) - context
        stop = ceil(span.stop * self._samples_per_frame) + context
        readable = range(max(0, first), min(self.take.samples, stop))
        cells = _cells_holding(frames, span, self.tracker.cell)
        return Part(self, cells, readable, Masking(selections, span))


class Masking(NamedTuple):
    """Selections that hide everything outside them from a search."""

    selections: Selections
    span: range  # the frames that they cover


class Part(NamedTuple):
    """Consecutive cells of one take, to be searched."""

    grid: Grid
    cells: Sequence[range]  # the frames of each
    readable: range  # the samples of the take that the search may hear
    masking: Masking | None = None

    @property
    def frames(self) -> range:
        return range(self.cells[0].start, self.cells[-1].stop)

    def select(self, first: int, stop: int) -> "Part":
        """The same part with only its cells from number `first` up to `stop`."""
        return self._replace(cells=self.cells[first:stop])

    @property
    def samples(self) -> range:
        """What must be read of the take: the cells, and the tracker's margin on either side."""
        tracker = self.grid.tracker
        rate = self.grid.take.rate
        samples_per_frame = tracker.hop * rate
        margin = ceil(tracker.margin * rate)
        first = floor(self.frames.start * samples_per_frame) - margin
        stop = floor(self.frames.stop * samples_per_frame) + margin
        return range(max(self.readable.start, first), min(self.readable.stop, stop))

    @property
    def thinned_samples(self) -> range:
        """Those that the tracker gets in their place, counted at its own rate."""
        thinning = self.grid.playback.thinning
        samples = self.samples
        return range(ceil(samples.start / thinning), ceil(samples.stop / thinning))

    def mask(self, channel: int) -> Mask | None:
        """The bands that count in this channel (numbered from 1), or None if all do."""
        if self.masking is None:
            return None
        return partial(self.masking.selections.bands, self.masking.span, channel)

    def selected(self, channel: int) -> list[range] | None:
        """The frames of this channel's selections that reach into the part, if there is a table."""
        selections = self.masking.selections if self.masking else self.grid.selections
        if selections is None:
            return None
        return [box.frames for box in selections.boxes(self.frames, channel)]


def _cells_holding(frames: range, whole: range, cell_length: int) -> list[range]:
    """Of the cells that `whole` is cut into, those that hold some of these frames."""
    first = frames.start - (frames.start - whole.start) % cell_length
    starts = range(first, frames.stop, cell_length)
    return [range(start, min(start + cell_length, whole.stop)) for start in starts]
