"""Which of the frames that a search left voiced are kept."""

import numpy as np

_FAINT = 0.09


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


def confirmed(
    voiced: np.ndarray, score: np.ndarray, clear: float, reach: int, shortest: int
) -> np.ndarray:
    """The voiced frames within `reach` of a `clear` score in their run, if `shortest` in a row.

    A low threshold follows a call through its faint parts, but alone it would also follow
    the faint, wandering tones of ships. The reach is bounded so that a segment can decide.
    """
    near = np.zeros(len(voiced), bool)
    for start, stop in runs(voiced):
        for begin, end in runs(score[start:stop] >= clear):
            near[max(start, start + begin - reach) : min(stop, start + end + reach)] = True
    kept = np.zeros(len(voiced), bool)
    for start, stop in runs(near):
        run = score[start:stop]
        start, stop = start + _faint(run[:reach]), stop - _faint(run[::-1][:reach])
        kept[start:stop] = stop - start >= shortest
    return kept


def _faint(score: np.ndarray) -> int:
    """How many frames at this end of a call are so faint beside it that they are echo or hum."""
    return int(np.argmax(score >= _FAINT * score.max()))
