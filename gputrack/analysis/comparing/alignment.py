"""The compiled ways of comparing two series. Each is float32 of shape (feature, frame)."""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, helper, kernel

FEWEST_FRAMES = 2  # of a series that can be compared
_FREE_STEPS = 3  # longer ones cost exponentially more


@helper
def _differences(a: np.ndarray, i: int, b: np.ndarray, cap: float, out: np.ndarray) -> None:
    """From frame i of `a` to every frame of `b`. No feature adds more than `cap`."""
    out[:] = 0
    for feature in range(len(a)):
        value, row = a[feature, i], b[feature]
        for j in range(len(out)):
            square = (value - row[j]) * (value - row[j])
            out[j] += square if square < cap else cap


@helper
def _relax(now: np.ndarray, before: np.ndarray, theta: np.ndarray, cost: float) -> None:
    for j in range(len(now)):
        total = before[j] + cost * theta[j]
        now[j] = total if total < now[j] else now[j]


@allocator
def warped(a: np.ndarray, b: np.ndarray, cap: float, steepest: float) -> float:
    """DTW with the adaptive Itakura constraint of Meliza et al. (2013), their Eq. 1.

    A step of k frames costs k times the difference, or exp(min(k, steepest)) / 3 times beyond
    three. Every step advances in both series, so a whole row is computed at once.
    """
    a, b = (a, b) if a.shape[1] <= b.shape[1] else (b, a)
    rows, columns = a.shape[1], b.shape[1]
    longest = max(_FREE_STEPS, -(-(columns - 1) // (rows - 1)) + 1)
    costs = np.arange(longest + 1).astype(np.float32)
    costs[_FREE_STEPS + 1 :] = np.exp(np.minimum(costs[_FREE_STEPS + 1 :], steepest)) / 3
    held = min(longest, rows) + 1
    totals, theta = np.full((held, columns), np.inf, np.float32), np.empty(columns, np.float32)
    _differences(a, 0, b, np.float32(cap), theta)
    totals[0, 0] = theta[0]
    for i in range(1, rows):
        _differences(a, i, b, np.float32(cap), theta)
        now = totals[i % held]
        now[:] = np.inf
        for k in range(1, min(longest, columns - 1) + 1):
            _relax(now[k:], totals[(i - 1) % held], theta[k:], costs[k])
        for k in range(2, min(longest, i) + 1):
            _relax(now[1:], totals[(i - k) % held], theta[1:], costs[k])
    return totals[(rows - 1) % held, -1] / ((rows + columns) / 2)


@allocator
def slid(a: np.ndarray, b: np.ndarray, centred: bool) -> float:
    """One less the peak correlation, over the lags at which the shorter lies within the longer."""
    a, b = (a, b) if a.shape[1] <= b.shape[1] else (b, a)
    lags, length = b.shape[1] - a.shape[1] + 1, a.shape[1]
    mean, products = np.float32(a.mean() if centred else 0), np.zeros(lags)
    row_products, sums, squares = (
        np.empty(lags, np.float32),
        np.zeros(b.shape[1] + 1),
        np.zeros(b.shape[1] + 1),
    )
    offset = np.float32(b.mean() if centred else 0)  # keeps float32 sums small
    for feature in range(len(a)):
        row = b[feature] - offset
        sums[1:] += np.cumsum(row.astype(np.float64))
        squares[1:] += np.cumsum(row.astype(np.float64) ** 2)
        row_products[:] = 0
        for i in range(length):
            value, shifted = a[feature, i] - mean, row[i:]
            for lag in range(lags):
                row_products[lag] += value * shifted[lag]
        products += row_products
    energy = (
        squares[length:] - squares[:lags] - centred * (sums[length:] - sums[:lags]) ** 2 / a.size
    )
    own = np.sum((a.astype(np.float64) - mean) ** 2)
    if own < 1e-12 and energy.min() < 1e-12:  # two flat series have the same shape
        return 0.0
    return max(0.0, 1 - (products / np.sqrt(np.maximum(own * energy, 1e-24))).max())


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
    """Distances from these series to every later one. NaN where either is empty."""
    out = np.zeros((len(rows), len(edges) - 1), np.float32)
    for place, i in enumerate(rows):
        a = values[edges[i] : edges[i + 1]].reshape(features, (edges[i + 1] - edges[i]) // features)
        for j in range(i + 1, len(edges) - 1):
            b = values[edges[j] : edges[j + 1]].reshape(
                features, (edges[j + 1] - edges[j]) // features
            )
            if min(a.shape[1], b.shape[1]) < FEWEST_FRAMES:
                out[place, j] = np.nan
            else:
                out[place, j] = warped(a, b, cap, steepest) if warp else slid(a, b, centred)
    return out
