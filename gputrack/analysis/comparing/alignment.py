"""The compiled ways of comparing two series. A series is float32, of shape (feature, frame)."""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, helper, inlined, kernel

FEWEST_FRAMES = 2  # of a series that can be compared
_LINEAR_STEP_FRAMES = 3  # a step of up to this many frames costs in proportion to its length
_LONG_STEP_DIVISOR = 3  # a longer step, of k frames, costs exp(k) over this
_FLAT_ENERGY = 1e-12  # a series with a smaller sum of squares has no shape
_LEAST_ENERGY_PRODUCT = 1e-24  # keeps a correlation from dividing by zero


@helper
def _differences(
    series: np.ndarray, frame: int, other: np.ndarray, cap: float, out: np.ndarray
) -> None:
    """Squared distances from one frame to every frame of the other series.

    No feature adds more than `cap`.
    """
    out[:] = 0
    for feature in range(len(series)):
        value = series[feature, frame]
        other_values = other[feature]
        for column in range(len(out)):
            difference = value - other_values[column]
            square = difference * difference
            out[column] += square if square < cap else cap


@helper
def _try_step(totals: np.ndarray, before: np.ndarray, differences: np.ndarray, cost: float) -> None:
    """Lower each total to that of a step from the same item of `before`, if that is cheaper."""
    for column in range(len(totals)):
        total = before[column] + cost * differences[column]
        totals[column] = total if total < totals[column] else totals[column]


@allocator
def _step_costs(longest_step: int, steepest: float) -> np.ndarray:
    """What multiplies the difference at the end of a step, by the step's length in frames."""
    costs = np.arange(longest_step + 1).astype(np.float32)
    long_steps = costs[_LINEAR_STEP_FRAMES + 1 :]
    long_steps[:] = np.exp(np.minimum(long_steps, steepest)) / _LONG_STEP_DIVISOR
    return costs


@allocator
def warped(one: np.ndarray, other: np.ndarray, cap: float, steepest: float) -> float:
    """The distance by dynamic time warping, over the mean length of the two series.

    This has the adaptive Itakura constraint of Meliza et al. (2013), their Eq. 1: a step advances
    by one frame in one series, and by one or more in the other.

    Parameters
    ----------
    one, other : ndarray
        Series of at least `FEWEST_FRAMES` frames.
    cap : float
        The most that one feature adds to the difference between two frames.
    steepest : float
        Steps of more frames than this cost no more.
    """
    shorter, longer = (one, other) if one.shape[1] <= other.shape[1] else (other, one)
    rows = shorter.shape[1]
    columns = longer.shape[1]
    needed_step = -(-(columns - 1) // (rows - 1))  # any shorter, and no path reaches both ends
    longest_step = max(_LINEAR_STEP_FRAMES, needed_step + 1)
    costs = _step_costs(longest_step, steepest)

    # The cheapest total up to each pair of frames. Only the rows that a step can come from are
    # kept, in a ring. No step stays in its row, so a whole row is computed at once.
    ring = min(longest_step, rows) + 1
    totals = np.full((ring, columns), np.inf, np.float32)
    differences = np.empty(columns, np.float32)
    _differences(shorter, 0, longer, np.float32(cap), differences)
    totals[0, 0] = differences[0]
    for row in range(1, rows):
        _differences(shorter, row, longer, np.float32(cap), differences)
        current = totals[row % ring]
        current[:] = np.inf
        for step in range(1, min(longest_step, columns - 1) + 1):  # one row and `step` columns
            _try_step(current[step:], totals[(row - 1) % ring], differences[step:], costs[step])
        for step in range(2, min(longest_step, row) + 1):  # `step` rows and one column
            _try_step(current[1:], totals[(row - step) % ring], differences[1:], costs[step])
    return totals[(rows - 1) % ring, -1] / ((rows + columns) / 2)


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
def _unpack(values: np.ndarray, edges: np.ndarray, features: int, number: int) -> np.ndarray:
    start = edges[number]
    stop = edges[number + 1]
    return values[start:stop].reshape(features, (stop - start) // features)


@kernel
def block(
    values: np.ndarray,
    edges: np.ndarray,
    features: int,
    rows: np.ndarray,
    warp: bool,
    cap: float,
    steepest: float,
    centred: bool,
) -> np.ndarray:
    """Some rows of the matrix of distances: from each of these series to every later one.

    Parameters
    ----------
    values : ndarray of float32
        All series, flattened and end to end.
    edges : ndarray
        Where each series begins in `values`, and where the last one ends.
    features : int
        How many each series has.
    rows : ndarray
        The numbers of the series to measure from.
    warp : bool
        Whether to compare by `warped`, with `cap` and `steepest`, or by `slid`, with `centred`.

    Returns
    -------
    ndarray of float32, shape (row, series)
        0 up to the diagonal, and NaN where either series has fewer than `FEWEST_FRAMES`.
    """
    count = len(edges) - 1
    distances = np.zeros((len(rows), count), np.float32)
    for place, row in enumerate(rows):
        one = _unpack(values, edges, features, row)
        for column in range(row + 1, count):
            other = _unpack(values, edges, features, column)
            if min(one.shape[1], other.shape[1]) < FEWEST_FRAMES:
                distances[place, column] = np.nan
            elif warp:
                distances[place, column] = warped(one, other, cap, steepest)
            else:
                distances[place, column] = slid(one, other, centred)
    return distances
