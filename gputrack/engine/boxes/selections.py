"""What selections mean for a take: which frames are tracked, in which bands, under which label."""

from bisect import bisect_left
from collections.abc import Container, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from gputrack.store.selection import Selection

_SLACK = 1e-6  # seconds; tables round their times to this


class Box(NamedTuple):
    """A selection in the frames of one take."""

    item: int  # its place among the plan's selections
    frames: range
    low_hz: float  # 0 and infinity where it has no bounds
    high_hz: float


class Selections:
    def __init__(
        self, selections: Mapping[int, Selection], hop: float, origin: float, frames: range
    ) -> None:
        """They come in the order in which they start. The take's `frames` count from `origin`."""
        self._items = list(selections)
        self._all = list(selections.values())
        self.hop = hop
        self._origin = origin
        times = np.array([(one.start, one.end) for one in self._all])
        edges = np.ceil((times - origin - _SLACK) / hop)
        self._frames = np.clip(edges, frames.start, frames.stop).astype(np.int64)
        self._bands = np.array([(one.low_hz or 0, one.high_hz or inf) for one in self._all])
        self._channels = np.array([one.channel or 0 for one in self._all])
        self._reach = np.maximum.accumulate(self._frames[:, 1])

    def spans(self) -> list[range]:
        """Frames to track. Selections that overlap are merged; those that only touch are not."""
        spans: list[range] = []
        for start, stop in self._frames.tolist():
            if spans and start < spans[-1].stop:
                spans[-1] = range(spans[-1].start, max(spans[-1].stop, stop))
            elif start < stop:
                spans.append(range(start, stop))
        return spans

    def _within(self, first: int, last: int, channel: int) -> np.ndarray:
        some = np.arange(
            np.searchsorted(self._reach, first, side="right"),
            np.searchsorted(self._frames[:, 0], last, side="right"),
        )
        own = (self._channels[some] == 0) | (self._channels[some] == channel)
        starts, stops = self._frames[some].T
        return some[own & (stops > first) & (stops > starts)]

    def boxes(self, frames: range, channel: int) -> Iterator[Box]:
        """Those of that channel that hold some of these frames."""
        for number in self._within(frames.start, frames.stop - 1, channel).tolist():
            low, high = self._bands[number].tolist()
            yield Box(self._items[number], range(*self._frames[number].tolist()), low, high)

    def alone(self, box: Box) -> "Selections":
        selection = self._all[bisect_left(self._items, box.item)]
        return Selections({box.item: selection}, self.hop, self._origin, box.frames)

    def bands(self, span: range, channel: int, frames: np.ndarray) -> np.ndarray:
        """A `Mask`. The context around a span has the bands of the span's nearer end."""
        frames = np.clip(frames, span.start, span.stop - 1)
        layers, ends = [np.zeros((len(frames), 2), np.float32)], [-inf]
        for number in self._within(frames.min(), frames.max(), channel):
            start, stop = self._frames[number]
            own = (frames >= start) & (frames < stop)
            outline = self._all[number].outline
            times = self._origin + frames[own] * self.hop
            for band in _inside(outline, times) if outline else [self._bands[number]]:
                layer = int(np.argmin(ends))
                if ends[layer] > start:
                    layer = len(layers)
                    layers, ends = [*layers, np.zeros_like(layers[0])], [*ends, stop]
                layers[layer][own], ends[layer] = band, stop
        return np.stack(layers, axis=1)

    def holding(
        self, start: float, end: float, f0: float, channel: int, filled: Container[int]
    ) -> Selection:
        """Of the selections that a contour lies in, the one that fits it best.

        `filled` are the items in which something was found.
        """
        first = round((start - self._origin) / self.hop)
        last = round((end - self._origin) / self.hop)

        def fit(number: int) -> tuple[float, ...]:
            begin, stop = self._frames[number]
            low, high = self._bands[number]
            frames_held = min(stop, last + 1) - max(begin, first)
            return self._items[number] in filled, low <= f0 <= high, frames_held, begin - stop

        return self._all[max(self._within(first, last, channel), key=fit)]


def _inside(outline: Sequence[list[list[float]]], times: np.ndarray) -> list[np.ndarray]:
    """The bands (time, low and high Hz) between the polygon's edges, taken in pairs."""
    (t1, f1), (t2, f2) = (np.vstack([np.roll(ring, n, 0) for ring in outline]).T for n in (0, 1))
    crossed = (t1 <= times[:, None]) != (t2 <= times[:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        hz = np.sort(np.where(crossed, f1 + (times[:, None] - t1) * (f2 - f1) / (t2 - t1), np.nan))
    return [
        np.nan_to_num(hz[:, n : n + 2]) for n in range(0, crossed.sum(axis=1).max(initial=0), 2)
    ]
