"""How well the waveform repeats at a path's pitch."""

from math import log10, sqrt

import numpy as np

from gputrack.kernels.constants import FREE_DECIBELS, LONGEST_LAG, LOSS_PER_DECIBEL, SHORTEST_LAG
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.specs import GROUP, SILENCE, Repeating, Signal


@kernel
def periodicity(
    signal: Signal, f0: np.ndarray, rule: Repeating, groups: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The periodicity of each row."""
    likeness = np.zeros(len(f0), np.float32)
    power = np.zeros(len(f0))
    for row in range(len(f0)):
        if f0[row] > 0:
            frame = groups[row // GROUP] + row % GROUP
            centre = round(frame * rule.hop) - signal.start
            period = rule.rate / f0[row]
            likeness[row], power[row] = _compare_periods(signal.samples, centre, period, rule)

    smoothed = np.zeros(len(f0), np.float32)
    for segment in range(len(edges) - 1):
        rows = slice(edges[segment], edges[segment + 1])
        _discount_faint(likeness[rows], power[rows], rule.nearby)
        _smooth(likeness[rows], f0[rows], rule.smoothing, smoothed[rows])
    return smoothed


@fused
def _compare_periods(
    samples: np.ndarray, centre: int, period: float, rule: Repeating
) -> tuple[float, float]:
    """The best correlation at a lag of about a period, and the power there. Time is in samples."""
    length = round(max(rule.window, period))
    likeness = 0.0
    power = 0.0
    for lag in range(round(SHORTEST_LAG * period), round(LONGEST_LAG * period) + 1):
        first = centre - (length + lag) // 2
        if first >= 0 and first + lag + length <= len(samples):
            correlation, power = _correlate(samples, first, lag, length)
            likeness = max(likeness, correlation)
    return likeness, power


@fused
def _correlate(samples: np.ndarray, first: int, lag: int, length: int) -> tuple[float, float]:
    """The correlation and the power of some samples and those `lag` later, about their means."""
    # Counting from the first sample keeps the sums exact where the waveform is flat.
    origin = np.float64(samples[first])
    earlier_sum = later_sum = earlier_squares = later_squares = products = 0.0
    for at in range(first, first + length):
        earlier = samples[unsigned(at)] - origin
        later = samples[unsigned(at + lag)] - origin
        earlier_sum += earlier
        later_sum += later
        earlier_squares += earlier * earlier
        later_squares += later * later
        products += earlier * later
    earlier_energy = max(earlier_squares - earlier_sum * earlier_sum / length, 0.0)
    later_energy = max(later_squares - later_sum * later_sum / length, 0.0)
    covariance = products - earlier_sum * later_sum / length
    scale = sqrt(earlier_energy * later_energy)
    correlation = covariance / scale if scale > SILENCE else 0.0
    return correlation, (earlier_energy + later_energy) / (2 * length)


@helper
def _discount_faint(likeness: np.ndarray, power: np.ndarray, nearby: int) -> None:
    """Lower each row's likeness if it lies far below the loudest within `nearby` rows."""
    loudest = 0  # the row of the highest power so far in reach
    seen = 0  # the first row that has not been compared with it
    for row in range(len(likeness)):
        if not likeness[row]:
            continue
        if loudest < row - nearby:
            loudest = seen = row - nearby
        stop = min(row + nearby + 1, len(power))
        for other in range(seen, stop):
            if power[other] >= power[loudest]:
                loudest = other
        seen = stop
        decibels_below = 10 * log10((power[loudest] + SILENCE) / (power[row] + SILENCE))
        loss = LOSS_PER_DECIBEL * max(decibels_below - FREE_DECIBELS, 0.0)
        likeness[row] = max(likeness[row] - loss, 0.0)


@helper
def _smooth(values: np.ndarray, f0: np.ndarray, reach: int, means: np.ndarray) -> None:
    """Write the mean around each row that has a pitch, with zeros beyond the ends."""
    for row in range(len(values)):
        if f0[row] > 0:
            total = 0.0
            for other in range(max(row - reach, 0), min(row + reach + 1, len(values))):
                total += values[other]
            means[row] = total / (2 * reach + 1)
