"""Smoothing scores, and finding runs of voiced frames."""

import numpy as np


def moving_mean(values: np.ndarray, length: int) -> np.ndarray:
    """The mean of the `length` values around each one, in float64, with zeros beyond the ends.

    An even length is raised by one, so that the mean is centred.

    Examples
    --------
    >>> moving_mean(np.array([3, 3, 3, 9]), 3).tolist()
    [2.0, 3.0, 5.0, 4.0]
    """
    half = length // 2
    width = 2 * half + 1
    first = half + 1
    stop = first + len(values)
    sums = np.zeros(len(values) + width)
    np.cumsum(values, dtype=np.float64, out=sums[first:stop])
    sums[stop:] = sums[stop - 1]
    return (sums[width:] - sums[:-width]) / width


def runs(mask: np.ndarray) -> list[list[int]]:
    """The start and the stop of each run of True.

    Examples
    --------
    >>> runs(np.array([True, True, False, True]))
    [[0, 2], [3, 4]]
    """
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes.reshape(-1, 2).tolist()
