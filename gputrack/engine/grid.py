"""The frames and cells of a take. They count from its own first sample."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.selections import Selections
from gputrack.formats.recordings.takes import Take
from gputrack.trackers.base import Mask, Tracker

_MASK_CONTEXT = 1.0  # seconds read on either side of a mask, to judge the noise by


class Grid:
    def __init__(self, take: Take, tracker: Tracker, start: Fraction, seconds: Fraction) -> None:
        """`start` is the take's time on the timeline, and `tracker` suits its rate."""
        self.take = take
        self.tracker = tracker
        self.start = start
        self._hop = Fraction(str(tracker.hop))
        self._step = self._hop * take.rate  # samples
        self.frames = range(ceil(seconds / self._hop))
        self.selections: Selections | None = None  # those that lie in it

    def times(self, frames: range) -> np.ndarray:
        """Seconds on the timeline."""
        numbers = np.arange(frames.start, frames.stop, dtype=np.float64)
        return float(self.start) + numbers * self._hop.numerator / self._hop.denominator

    def frames_of(self, samples: range) -> range:
        return range(ceil(samples.start / self._step), ceil(samples.stop / self._step))

    def open_part(self, frames: range, cell: int) -> "Part":
        """The whole cells that hold these frames."""
        return Part(self, _cells(frames, self.frames, cell), range(self.take.samples))

    def masked_part(self, frames: range, span: range, masks: Selections) -> "Part":
        """The cells of a span that hold these frames. Only what the masks leave is heard."""
        context = round(_MASK_CONTEXT * self.take.rate)
        heard = range(
            max(0, ceil(span.start * self._step) - context),
            min(self.take.samples, ceil(span.stop * self._step) + context),
        )
        return Part(self, _cells(frames, span, self.tracker.cell), heard, (masks, span))


class Part(NamedTuple):
    """Consecutive cells of one take, to be searched."""

    grid: Grid
    cells: Sequence[range]
    heard: range  # the samples that may be read
    masks: tuple[Selections, range] | None = None  # with the frames that they span

    @property
    def frames(self) -> range:
        return range(self.cells[0].start, self.cells[-1].stop)

    def select(self, first: int, stop: int) -> "Part":
        return self._replace(cells=self.cells[first:stop])

    def samples(self, margin: float) -> range:
        """Those of the cells, and so many seconds on either side."""
        step = self.grid.tracker.hop * self.grid.take.rate
        extra = ceil(margin * self.grid.take.rate)
        return range(
            max(self.heard.start, floor(self.frames.start * step) - extra),
            min(self.heard.stop, floor(self.frames.stop * step) + extra),
        )

    def mask(self, channel: int) -> Mask | None:
        if self.masks is None:
            return None
        selections, span = self.masks
        return partial(selections.bands, span, channel)


def _cells(frames: range, whole: range, length: int) -> list[range]:
    """Of the cells that `whole` is cut into, those that hold some of these frames."""
    first = frames.start - (frames.start - whole.start) % length
    starts = range(first, frames.stop, length)
    return [range(start, min(start + length, whole.stop)) for start in starts]
