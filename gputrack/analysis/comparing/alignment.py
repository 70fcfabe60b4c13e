"""Comparing two series by sliding one along the other. `kernels/warping.py` has the other way.

A series is float32, of shape (feature, frame).
"""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, inlined, kernel
from gputrack.kernels.warping import NOBODY, Packed

_FLAT_ENERGY = 1e-12  # a series with a smaller sum of squares has no shape
_LEAST_ENERGY_PRODUCT = 1e-24  # keeps a correlation from dividing by zero


@allocator
def slid(one: np.ndarray, other: np.ndarray, centred: bool) -> float:
    """One less the peak correlation, over the lags at which the shorter lies within the longer.

    If `centred`, means are taken away first, as in Pearson's correlation.
    """
    shorter, longer = (one, other) if one.shape[1] <= other.shape[1] else (other, one)
    length = shorter.shape[1]
    lags = longer.shape[1] - length + 1
    shorter_mean = np.float32(shorter.mean() if centred else 0)
    # Each lag has its own mean, which comes off below. This one keeps the float32 sums small.
    longer_mean = np.float32(longer.mean() if centred else 0)

    products = np.zeros(lags)
    feature_products = np.empty(lags, np.float32)
    # Of the longer's values before each frame, over all features.
    running_sums = np.zeros(longer.shape[1] + 1)
    running_squares = np.zeros(longer.shape[1] + 1)
    for feature in range(len(shorter)):
        longer_values = longer[feature] - longer_mean
        running_sums[1:] += np.cumsum(longer_values.astype(np.float64))
        running_squares[1:] += np.cumsum(longer_values.astype(np.float64) ** 2)
        feature_products[:] = 0
        for frame in range(length):
            value = shorter[feature, frame] - shorter_mean
            shifted = longer_values[frame:]
            for lag in range(lags):
                feature_products[lag] += value * shifted[lag]
        products += feature_products

    # Of the frames of the longer that the shorter covers at each lag.
    sums = running_sums[length:] - running_sums[:lags]
    squares = running_squares[length:] - running_squares[:lags]
    longer_energy = squares - centred * sums**2 / shorter.size
    shorter_energy = np.sum((shorter.astype(np.float64) - shorter_mean) ** 2)
    if shorter_energy < _FLAT_ENERGY and longer_energy.min() < _FLAT_ENERGY:
        return 0.0  # two flat series have the same shape
    norms = np.sqrt(np.maximum(shorter_energy * longer_energy, _LEAST_ENERGY_PRODUCT))
    return max(0.0, 1 - (products / norms).max())


@inlined
def _unpack(series: Packed, number: int) -> np.ndarray:
    length = series.lengths[number]
    own = series.values[series.starts[number] :][: series.features * length]
    return own.reshape(series.features, length)


@kernel
def slide(series: Packed, centred: bool, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A batch of tables of distances by `slid`. The rest is as for a `Warp`."""
    distances = np.full((len(rows), rows.shape[1], columns.shape[1]), np.nan, np.float32)
    for table, row, column in np.ndindex(distances.shape):
        one = rows[table, row]
        other = columns[table, column]
        if other != NOBODY:
            # In a fixed order, since rounding depends on it if their lengths are equal.
            earlier = _unpack(series, min(one, other))
            later = _unpack(series, max(one, other))
            distances[table, row, column] = slid(earlier, later, centred)
    return distances
