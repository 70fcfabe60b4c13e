"""Finding the spans of time that overlap another, without looking at them all."""

import numpy as np

SLACK_SECONDS = 1e-6  # times that are this close differ only by rounding


class Spans:
    """An index of spans, which are numbered by their places in the arrays.

    Parameters
    ----------
    start, end
        Of each span, in seconds and in any order. A span whose start is NaN overlaps nothing.
    """

    def __init__(self, start: np.ndarray, end: np.ndarray) -> None:
        known = np.flatnonzero(~np.isnan(start))
        self._numbers = known[np.argsort(start[known], kind="stable")]
        self._start = start[self._numbers]
        self._end = end[self._numbers]
        # The ends are not in order, but their running maximum is, so it can be bisected.
        self._latest_end = np.maximum.accumulate(self._end)

    def meeting(self, start: float, end: float) -> list[int]:
        """The numbers of the spans that overlap or touch this one, in rising order."""
        first = self._latest_end.searchsorted(start)
        stop = self._start.searchsorted(end, "right")
        reaches_start = self._end[first:stop] >= start
        return sorted(self._numbers[first:stop][reaches_start].tolist())
