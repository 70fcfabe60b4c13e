"""What selections mean for a job: which frames are tracked, in which bands, under which label."""

from collections.abc import Sequence
from math import inf

import numpy as np

from gputrack.store.selection import Selection

CONTEXT = 1.0  # seconds read on either side, to judge the noise by
_SLACK = 1e-6  # frames


class Selections:
    def __init__(self, selections: Sequence[Selection], hop: float) -> None:
        self.all = sorted(selections, key=lambda one: (one.start, one.number))
        rows = [(s.start, s.end, s.low_hz or 0, s.high_hz or inf, s.channel or 0) for s in self.all]
        columns = np.array(rows).reshape(-1, 5)
        self._frames = np.ceil(columns[:, :2] / hop - _SLACK).astype(np.int64)
        self._bands, self._channels, self.hop = columns[:, 2:4], columns[:, 4], hop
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
        return some[own & (self._frames[some, 1] > first)]

    def bands(self, span: range, channel: int, frames: np.ndarray) -> np.ndarray:
        """A `Mask`. The context around a span has the bands of the span's nearer end."""
        frames = np.clip(frames, span.start, span.stop - 1)
        layers, ends = [np.zeros((len(frames), 2), np.float32)], [-inf]
        for number in self._within(frames.min(), frames.max(), channel):
            start, stop = self._frames[number]
            own, outline = (frames >= start) & (frames < stop), self.all[number].outline
            for band in (
                _inside(outline, frames[own] * self.hop) if outline else [self._bands[number]]
            ):
                layer = int(np.argmin(ends))
                if ends[layer] > start:
                    layer = len(layers)
                    layers, ends = [*layers, np.zeros_like(layers[0])], [*ends, stop]
                layers[layer][own], ends[layer] = band, stop
        return np.stack(layers, axis=1)

    def holding(self, start: float, end: float, f0: float, channel: int) -> Selection:
        """Of the selections that a contour lies in, the one that fits it best."""
        first, last = round(start / self.hop), round(end / self.hop)

        def fit(number: int) -> tuple[float, ...]:
            (begin, stop), (low, high) = self._frames[number], self._bands[number]
            return low <= f0 <= high, min(stop, last + 1) - max(begin, first), begin - stop

        return self.all[max(self._within(first, last, channel), key=fit)]


def _inside(outline: Sequence[list[list[float]]], times: np.ndarray) -> list[np.ndarray]:
    """The bands (time, low and high Hz) between the polygon's edges, taken in pairs."""
    (t1, f1), (t2, f2) = (np.vstack([np.roll(ring, n, 0) for ring in outline]).T for n in (0, 1))
    crossed = (t1 <= times[:, None]) != (t2 <= times[:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        hz = np.sort(np.where(crossed, f1 + (times[:, None] - t1) * (f2 - f1) / (t2 - t1), np.nan))
    return [
        np.nan_to_num(hz[:, n : n + 2]) for n in range(0, crossed.sum(axis=1).max(initial=0), 2)
    ]
