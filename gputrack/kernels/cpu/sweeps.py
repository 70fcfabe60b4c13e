"""The search for sweeps: paths that move fast, and keep their slope."""

import numpy as np

from gputrack.kernels.cpu.correlate import template_scores
from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.search import first_equal
from gputrack.kernels.cpu.simd import (
    LANES,
    if_greater,
    largest,
    load,
    maximum,
    ramp,
    splat,
    store,
    store_bytes,
)
from gputrack.kernels.specs import MAX_PEAKS, MAX_STEP, UNVOICED, Sweeping, Voice

_FROM_UNVOICED = MAX_STEP + 1  # in place of a step


@kernel
def search_sweeps(
    peaks: Peaks,
    weights: np.ndarray,
    voice: Voice,
    rule: Sweeping,
    spans: np.ndarray,
    path: np.ndarray,
    evidence: np.ndarray,
) -> None:
    """Each candidate remembers the slope of the best path to it, and pays to depart from that.

    A path that has just begun has no slope yet, and so no stiffness. Totals are relative to the
    unvoiced state.
    """
    width = voice.gain.shape[1]
    longest = 0
    for span in range(len(spans)):
        longest = max(longest, spans[span, 1] - spans[span, 0])
    half = width + 2 * LANES  # two frames take turns, each with a vector of room at both ends
    totals, slopes = vectors(2 * half // LANES), vectors(2 * half // LANES)
    stiffness = vectors(2 * half // LANES)
    scores, kept = vectors(2 * width // LANES), np.empty((longest, width), np.float32)
    steps = np.empty((longest, width), np.int8)
    leaders = np.empty(longest, np.int64)  # where a path may end, or UNVOICED
    places, sizes = np.empty(2 * MAX_PEAKS, np.int64), np.empty(2 * MAX_PEAKS, np.float32)
    onset, zero = np.float32(voice.onset_cost), np.float32(0)
    for span in range(len(spans)):
        first, length = spans[span, 0], spans[span, 1] - spans[span, 0]
        for at in range(0, len(totals), LANES):
            store(totals, at, -np.inf)
            store(slopes, at, 0)
            store(stiffness, at, 0)
        lead = np.float32(-np.inf)
        for t in range(length):
            template_scores(peaks, weights, voice, first + t, places, sizes, scores)
            before, now = (t & 1) * half + LANES, (1 - (t & 1)) * half + LANES
            unvoiced = max(zero, lead - onset) + np.float32(voice.threshold)
            top = splat(-np.inf)
            for c in range(0, width, LANES):
                value, taken, slope = splat(-onset), splat(_FROM_UNVOICED), splat(0)
                for step in range(-MAX_STEP, MAX_STEP + 1):
                    source = before + c - step
                    bend = (load(slopes, source) - step) * load(stiffness, source)
                    moved = load(totals, source) - bend * bend * rule.bend_cost
                    slope = if_greater(moved, value, bend * rule.memory + step, slope)
                    taken = if_greater(moved, value, step, taken)
                    value = maximum(moved, value)
                resting = maximum(1 - slope * slope * (1 / rule.least_slope**2), 0)
                value += load(scores, c) * (1 - resting * rule.rest_share) - unvoiced
                value = if_greater(voice.candidates, ramp(c), value, -np.inf)
                store(totals, now + c, value)
                store(slopes, now + c, slope)
                store(stiffness, now + c, if_greater(taken, MAX_STEP, 0, 1))
                store(kept, t * width + c, load(scores, c))
                store_bytes(steps, t * width + c, taken + 128)
                top = maximum(top, value)
            lead = largest(top)
            leaders[t] = first_equal(totals, now, lead) if lead > onset else UNVOICED

        state = UNVOICED
        for t in range(length - 1, -1, -1):
            state = leaders[t] if state == UNVOICED else state
            if state != UNVOICED:
                path[first + t], evidence[first + t] = state, kept[t, state]
                state = UNVOICED if steps[t, state] == _FROM_UNVOICED else state - steps[t, state]
