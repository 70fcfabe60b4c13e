"""The additive search for the best path through the candidates and an unvoiced state."""

import numpy as np

from gputrack.kernels.cpu.correlate import cross_correlation, template_scores
from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.simd import (
    LANES,
    greater_bits,
    if_greater,
    largest,
    load,
    maximum,
    ramp,
    splat,
    store,
)
from gputrack.kernels.specs import MAX_PEAKS, MAX_STEP, UNVOICED, Voice

# Of the bits of three vectors of candidates, those from which the middle one can be reached.
_WITHIN_A_STEP = (1 << LANES + 2 * MAX_STEP) - 1 << LANES - MAX_STEP


@helper
def first_equal(values: np.ndarray, begin: int, value: float) -> int:
    at = begin
    while values[at] != value:
        at += 1
    return at - begin


@kernel
def search(
    peaks: Peaks,
    weights: np.ndarray,
    voice: Voice,
    spans: np.ndarray,
    totals: np.ndarray,
    path: np.ndarray,
    evidence: np.ndarray,
) -> None:
    """Search the rows of each span on their own.

    Totals are kept relative to the unvoiced state, so they stay small and forget old frames.
    They are stored in place of back pointers: redoing one choice for each frame on the way
    back costs less than recording all of them on the way forward.
    """
    width = voice.gain.shape[1]
    stride = width + LANES  # a vector of -inf lies between rows, for steps past either end
    longest = len(totals) // stride
    scores, costs = vectors(2 * width // LANES), vectors(longest)
    places, sizes = np.empty(2 * MAX_PEAKS, np.int64), np.empty(2 * MAX_PEAKS, np.float32)
    best = np.empty(longest, np.float32)
    onset, jump = np.float32(voice.onset_cost), np.float32(voice.jump_cost)
    threshold, zero = np.float32(voice.threshold), np.float32(0)
    step_costs = maximum(ramp(-MAX_STEP), 0 - ramp(-MAX_STEP)) * voice.step_cost
    for span in range(len(spans)):
        first, length = spans[span, 0], spans[span, 1] - spans[span, 0]
        # Row t + 1 holds the totals after frame t. No contour is under way in row 0.
        for c in range(0, stride + LANES, LANES):
            store(totals, c, -np.inf)
        best[0] = -np.inf
        for t in range(length):
            template_scores(peaks, weights, voice, first + t, places, sizes, scores)
            match = cross_correlation(peaks, weights, voice, first + t) if t else splat(0)
            match = if_greater(ramp(-MAX_STEP), MAX_STEP, 0, match)
            store(costs, t * LANES, step_costs + (largest(match) - match) * voice.cross_cost)
            entry = max(-onset, best[t] - jump)
            unvoiced = max(zero, best[t] - onset) + threshold
            before, top = t * stride + LANES, splat(-np.inf)
            store(totals, before + stride + width, -np.inf)
            # Most candidates are no better off than a path that enters here, and need no steps.
            alive = greater_bits(load(totals, before), entry) << LANES
            for c in range(0, width, LANES):
                alive |= greater_bits(load(totals, before + c + LANES), entry) << 2 * LANES
                lags = 2 * MAX_STEP + 1 if alive & _WITHIN_A_STEP else 0
                alive >>= LANES
                near = far = splat(entry)
                for lag in range(lags):
                    moved = load(totals, before + c + MAX_STEP - lag) - costs[t * LANES + lag]
                    near, far = far, maximum(near, moved)
                value = maximum(near, far) + (load(scores, c) - unvoiced)
                value = if_greater(voice.candidates, ramp(c), value, -np.inf)
                store(totals, before + stride + c, value)
                top = maximum(top, value)
            best[t + 1] = largest(top)

        state = UNVOICED
        for t in range(length - 1, -1, -1):
            before = t * stride + LANES
            if state == UNVOICED and best[t + 1] > onset:
                state = first_equal(totals, before + stride, best[t + 1])
            path[first + t], evidence[first + t] = state, 0
            if state == UNVOICED:
                continue
            came_from, value = UNVOICED, -onset
            for lag in range(2 * MAX_STEP + 1):
                moved = totals[before + state + MAX_STEP - lag] - costs[t * LANES + lag]
                if moved > value:
                    came_from, value = state + MAX_STEP - lag, moved
            if best[t] - jump > value:
                came_from, value = first_equal(totals, before, best[t]), best[t] - jump
            unvoiced = max(zero, best[t] - onset) + threshold
            evidence[first + t] = totals[before + stride + state] - value + unvoiced
            state = came_from
