"""Smoothing scores, and finding runs of voiced frames."""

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
