"""How much each peak counts for a voice. Weights lie in the same order as the peaks.

A negative weight marks a doubtful peak: one that the other voice may explain.
"""

import numpy as np

from gputrack.kernels.constants import LEAST_STRONGEST, NEIGHBOUR_REACH
from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import ONE, ZERO, f32, unsigned
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    first_lanes,
    if_greater,
    largest,
    load,
    log,
    maximum,
    minimum,
    nearest,
    splat,
    store,
)
from gputrack.kernels.specs import MAX_PEAKS, Claim, HighWeighting, LowWeighting


@fused
def _distance_to_multiple(hz: float, of: float) -> float:
    return abs(hz - np.rint(hz / of) * of)


@kernel
def weigh_low(peaks: CpuPeaks, rule: LowWeighting, weights: np.ndarray) -> None:
    """Fill the `weights` of every view for the low voice."""
    bounds, hz, _, prominence, _ = peaks
    scale = 1 / np.log(1 + rule.mu)
    for n in range(0, bounds[-1, -1], LANES):
        share = minimum(load(prominence, n) * (1 / rule.full), 1)
        weight = log(share * rule.mu + 1) * scale
        store(weights, n, if_greater(load(hz, n), rule.top_hz, 0, weight))
    for view in range(len(bounds)):
        for row in range(bounds.shape[1] - 1):
            _doubt_high_tone(peaks, bounds[view, row], bounds[view, row + 1], rule, weights)


@fused
def _doubt_high_tone(
    peaks: CpuPeaks, begin: int, end: int, rule: LowWeighting, weights: np.ndarray
) -> None:
    """Among a row's peaks above the low range, doubt the strongest and those in harmony with it."""
    _, hz, _, prominence, _ = peaks
    first_high = end
    strongest = tone = ZERO
    while first_high > begin and hz[first_high - 1] > f32(rule.high_from_hz):
        first_high -= 1
        tone = hz[first_high] if prominence[first_high] >= strongest else tone
        strongest = max(strongest, prominence[first_high])
    for n in range(first_high, end):
        upper = max(hz[n], tone)
        lower = min(hz[n], tone)
        if _distance_to_multiple(upper, lower) < f32(rule.tolerance) * upper:
            weights[n] = -weights[n]


@kernel
def weigh_high(
    peaks: CpuPeaks, low_f0: np.ndarray, rule: HighWeighting, weights: np.ndarray
) -> None:
    """Fill the `weights` of the first view for the high voice."""
    bounds, hz, _, prominence, _ = peaks
    for n in range(0, bounds[0, -1], LANES):
        store(weights, n, if_greater(load(hz, n), rule.bottom_hz, load(prominence, n), 0))
    harmonics = np.empty(MAX_PEAKS, np.int64)
    for row, f0 in enumerate(low_f0):
        begin = bounds[0, row]
        end = bounds[0, row + 1]
        if f0 > 0:
            count = _list_harmonics(hz, begin, end, f0, rule, harmonics)
            _doubt_low_voice(peaks, harmonics, count, f0, rule, weights)
        _fade(weights, begin, end, f32(rule.full))


@fused
def _list_harmonics(
    hz: np.ndarray, begin: int, end: int, f0: float, rule: HighWeighting, harmonics: np.ndarray
) -> int:
    """List a row's peaks that lie on the low voice, and return their number."""
    count = 0
    for n in range(begin, end):
        allowed = max(f32(rule.tolerance) * hz[n], f32(rule.slack) * f0)
        # To avoid a branch, every peak is written, and the next overwrites one that did not count.
        harmonics[count] = n
        count += _distance_to_multiple(hz[n], f0) < allowed
    return count


@fused
def _doubt_low_voice(
    peaks: CpuPeaks,
    harmonics: np.ndarray,
    count: int,
    f0: float,
    rule: HighWeighting,
    weights: np.ndarray,
) -> None:
    """Leave each of the low voice's harmonics only what it has over its neighbours.

    That is doubtful too, unless the harmonic is a high one that stands well above them.
    """
    _, hz, _, prominence, log_power = peaks
    reach = f32(NEIGHBOUR_REACH) * f0
    first_near = 0
    for place in range(count):
        peak = harmonics[place]
        excess = weights[peak]
        while hz[harmonics[first_near]] < hz[peak] - reach:
            first_near += 1
        for other_place in range(first_near, count):
            other = harmonics[other_place]
            if hz[other] > hz[peak] + reach:
                break
            if other != peak:
                lead = min(prominence[peak] - prominence[other], log_power[peak] - log_power[other])
                excess = max(min(excess, lead), ZERO)
        stands_out = hz[peak] > f32(rule.dense_from) * f0 and excess > f32(rule.margin)
        weights[peak] = excess if stands_out else -excess


@fused
def _fade(weights: np.ndarray, begin: int, end: int, full: float) -> None:
    """Scale a row's weights by their share of the strongest, which is most likely the voice."""
    strongest = splat(LEAST_STRONGEST)
    for n in range(begin, end, LANES):
        strongest = maximum(strongest, first_lanes(end - n, load(weights, n), 0))
    fade = ONE / largest(strongest)
    for n in range(begin, end):
        weight = weights[unsigned(n)]
        size = abs(weight)
        faded = min(size, full) * min(size * fade, ONE)
        weights[unsigned(n)] = np.copysign(faded, weight)


@fused
def claim(hz: Vector, f0: float, rule: Claim) -> Vector:
    """1 for a peak that lies right on a harmonic of f0, falling to 0 at the rule's limit."""
    harmonic = maximum(nearest(hz * (ONE / f0)), 1)
    limit = minimum(hz * rule.tolerance + rule.slack_hz, f0 * f32(rule.widest))
    miss = (hz - harmonic * f0) / limit
    return maximum(1 - miss * miss, 0)


@kernel
def doubt_harmonics(
    peaks: CpuPeaks, weights: np.ndarray, f0: np.ndarray, rule: Claim, doubted: np.ndarray
) -> None:
    """Copy `weights` to `doubted`, with the peaks that each row's f0 claims made doubtful."""
    bounds = peaks.bounds
    hz = peaks.hz
    for view in range(len(bounds)):
        for row in range(len(f0)):
            # A vector may spill into the next row, which is written afterwards.
            for n in range(bounds[view, row], bounds[view, row + 1], LANES):
                weight = load(weights, n)
                if f0[row] > 0:
                    doubtful = minimum(weight, 0 - weight)
                    claimed = claim(load(hz, n), f0[row], rule)
                    weight = if_greater(claimed, 0, doubtful, weight)
                store(doubted, n, weight)
