"""Which of the frames that a search left voiced are kept."""

import numpy as np


def moving_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Centred, over an odd number of values, with zeros beyond the ends."""
    length |= 1
    sums = np.zeros(len(values) + length)
    np.cumsum(values, dtype=np.float64, out=sums[length // 2 + 1 :][: len(values)])
    sums[length // 2 + len(values) :] = sums[length // 2 + len(values)]
    return (sums[length:] - sums[:-length]) / length


def runs(mask: np.ndarray) -> list[list[int]]:
    """The start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def confirmed(voiced: np.ndarray, clear: np.ndarray, reach: int, shortest: int) -> np.ndarray:
    """The voiced frames within `reach` of a clear one of their run, if `shortest` in a row.

    A low threshold follows a call through its faint parts, but alone it would also follow
    the faint, wandering tones of ships. The reach is bounded so that a segment can decide.
    """
    kept = np.zeros(len(voiced), bool)
    for start, stop in runs(voiced):
        for begin, end in runs(clear[start:stop]):
            kept[max(start, start + begin - reach) : min(stop, start + end + reach)] = True
    for start, stop in runs(kept):
        kept[start:stop] = stop - start >= shortest
    return kept
