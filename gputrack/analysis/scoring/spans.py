"""Finding the spans that overlap another, without looking at them all."""

import numpy as np


class Spans:
    """A span whose start is NaN overlaps nothing."""

    def __init__(self, start: np.ndarray, end: np.ndarray) -> None:
        known = np.flatnonzero(~np.isnan(start))
        self._order = known[np.argsort(start[known], kind="stable")]
        self._start = start[self._order]
        self._end = end[self._order]
        self._latest_end = np.maximum.accumulate(self._end)

    def meeting(self, start: float, end: float) -> list[int]:
        """Their numbers, in order. Those that only touch it count."""
        first = self._latest_end.searchsorted(start)
        stop = self._start.searchsorted(end, "right")
        return sorted(self._order[first:stop][self._end[first:stop] >= start].tolist())
