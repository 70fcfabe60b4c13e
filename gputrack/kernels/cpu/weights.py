"""How much each peak counts for a voice.

A negative weight marks a doubtful peak: one that the other voice may explain.
"""

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    if_greater,
    largest,
    load,
    log,
    maximum,
    minimum,
    nearest,
    ramp,
    splat,
    store,
)
from gputrack.kernels.specs import MAX_PEAKS, Claim, HighWeighting, LowWeighting


@helper
def _is_multiple(hz: float, of: float, tolerance: float) -> bool:
    return abs(hz - np.rint(hz / of) * of) < np.float32(tolerance) * hz


@fused
def claim(hz: Vector, f0: float, rule: Claim) -> Vector:
    """1 for a peak that lies right on a harmonic of f0, falling to 0 at the rule's limit."""
    harmonic = maximum(nearest(hz * (np.float32(1) / f0)), 1)
    limit = minimum(hz * rule.tolerance + rule.slack_hz, f0 * np.float32(rule.widest))
    miss = (hz - harmonic * f0) / limit
    return maximum(1 - miss * miss, 0)


@kernel
def weigh_low(peaks: Peaks, rule: LowWeighting, weights: np.ndarray) -> None:
    bounds, hz, _, prominence, _ = peaks
    scale = 1 / np.log(1 + rule.mu)
    for n in range(0, bounds[-1, -1], LANES):
        share = minimum(load(prominence, n) * (1 / rule.full), 1)
        store(weights, n, if_greater(load(hz, n), rule.top_hz, 0, log(share * rule.mu + 1) * scale))
    high_from = np.float32(rule.high_from_hz)
    for view in range(len(bounds)):
        for row in range(bounds.shape[1] - 1):
            end = bounds[view, row + 1]
            begin, strongest, tone = end, np.float32(0), np.float32(0)
            while begin > bounds[view, row] and hz[begin - 1] > high_from:
                begin -= 1
                tone = hz[begin] if prominence[begin] >= strongest else tone
                strongest = max(strongest, prominence[begin])
            for n in range(begin, end):
                if _is_multiple(max(hz[n], tone), min(hz[n], tone), rule.tolerance):
                    weights[n] = -weights[n]


@kernel
def weigh_high(peaks: Peaks, low_f0: np.ndarray, rule: HighWeighting, weights: np.ndarray) -> None:
    """Only the first view is weighed."""
    bounds, hz, _, prominence, log_power = peaks
    full, bottom, zero = np.float32(rule.full), np.float32(rule.bottom_hz), np.float32(0)
    tolerance, slack = np.float32(rule.tolerance), np.float32(rule.slack)
    harmonics = np.empty(MAX_PEAKS, np.int64)  # the peaks that lie on the low voice
    for n in range(0, bounds[0, -1], LANES):
        store(weights, n, if_greater(load(hz, n), bottom, load(prominence, n), 0))
    for row, f0 in enumerate(low_f0):
        begin, end, count = bounds[0, row], bounds[0, row + 1], 0
        for n in range(begin, end if f0 > 0 else begin):
            harmonics[count] = n
            count += abs(hz[n] - np.rint(hz[n] / f0) * f0) < max(tolerance * hz[n], slack * f0)
        reach, near = np.float32(2.5) * f0, 0
        for i in range(count):
            n, excess = harmonics[i], weights[harmonics[i]]
            while hz[harmonics[near]] < hz[n] - reach:
                near += 1
            for j in range(near, count):
                rival = harmonics[j]
                if hz[rival] > hz[n] + reach:
                    break
                if rival != n:
                    lead = min(prominence[n] - prominence[rival], log_power[n] - log_power[rival])
                    excess = max(min(excess, lead), zero)
            dense = hz[n] > np.float32(rule.dense_from) * f0
            weights[n] = excess if dense and excess > np.float32(rule.margin) else -excess
        # A high voice is the strongest thing left; weaker peaks fade in proportion.
        strongest = splat(1e-6)
        for n in range(begin, end, LANES):
            strongest = maximum(strongest, if_greater(end - n, ramp(0), load(weights, n), 0))
        fade = np.float32(1) / largest(strongest)
        for n in range(begin, end):
            size = abs(weights[np.uint64(n)])
            size = min(size, full) * min(size * fade, np.float32(1))
            weights[np.uint64(n)] = np.copysign(size, weights[np.uint64(n)])


@kernel
def doubt_harmonics(
    peaks: Peaks, weights: np.ndarray, f0: np.ndarray, rule: Claim, doubted: np.ndarray
) -> None:
    bounds, hz = peaks.bounds, peaks.hz
    for view in range(len(bounds)):
        for row in range(len(f0)):
            # A vector may spill into the next row, which is written afterwards.
            for n in range(bounds[view, row], bounds[view, row + 1], LANES):
                weight = load(weights, n)
                if f0[row] > 0:
                    unsure = minimum(weight, 0 - weight)
                    weight = if_greater(claim(load(hz, n), f0[row], rule), 0, unsure, weight)
                store(doubted, n, weight)
