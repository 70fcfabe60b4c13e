"""The additive search for the best path through the candidates and an unvoiced state.

A candidate's total is the worth of the best path that ends on it. Totals are kept relative to the
unvoiced state, so they stay small and forget old frames. A frame's lead is its best total.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import LAGS
from gputrack.kernels.cpu.correlate import (
    cross_correlation,
    pair_scratch,
    template_scores,
    template_scratch,
)
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import ZERO, f32
from gputrack.kernels.cpu.simd import (
    LANES,
    absolute,
    first_lanes,
    greater_bits,
    largest,
    load,
    maximum,
    ramp,
    splat,
    store,
)
from gputrack.kernels.specs import MAX_STEP, UNVOICED, Voice

# Given a bit for each candidate of three vectors, this picks those that can step to the middle one.
_WITHIN_A_STEP = ((1 << (LANES + 2 * MAX_STEP)) - 1) << (LANES - MAX_STEP)


class _SearchRecord(NamedTuple):
    """What the way forward leaves for the way back.

    It holds totals in place of back pointers: redoing one choice for each frame on the way back
    costs less than recording all of them on the way forward.
    """

    totals: np.ndarray  # flat; see `_totals_before`
    leads: np.ndarray  # item t is the lead before frame t
    costs: np.ndarray  # vector t is what it costs to arrive in frame t by each lag


def totals_size(voice: Voice, frames: int) -> int:
    """The floats that `search` needs in `totals`, if its longest span has that many frames."""
    return (frames + 2) * (voice.gain.shape[1] + LANES)


@kernel
def search(
    peaks: CpuPeaks,
    weights: np.ndarray,
    voice: Voice,
    spans: np.ndarray,
    totals: np.ndarray,
    path: np.ndarray,
    path_score: np.ndarray,
) -> None:
    """Search the rows of each span on their own, and fill those rows of `path` and `path_score`.

    `totals` is scratch, of `totals_size`.
    """
    width = voice.gain.shape[1]
    longest = len(totals) // (width + LANES)
    scratch = template_scratch(width)
    pairs = pair_scratch()
    scores = scratch.scores
    leads = np.empty(longest, np.float32)
    costs = vectors(longest)
    record = _SearchRecord(totals, leads, costs)
    distance_costs = absolute(ramp(-MAX_STEP)) * voice.step_cost
    for span in range(len(spans)):
        first = spans[span, 0]
        stop = spans[span, 1]
        _begin(record, voice)
        for frame in range(stop - first):
            row = first + frame
            template_scores(peaks, weights, voice, row, scratch)
            match = cross_correlation(peaks, weights, voice, row, pairs) if frame else splat(0)
            match = first_lanes(LAGS, match, 0)
            forgone = largest(match) - match
            store(costs, frame * LANES, distance_costs + forgone * voice.cross_cost)
            _search_forward(record, scores, voice, frame)
        _search_backward(record, voice, path[first:stop], path_score[first:stop])


@kernel
def score_rows(peaks: CpuPeaks, weights: np.ndarray, voice: Voice, scores: np.ndarray) -> None:
    """Fill `scores` (row, padded candidate) with the template scores that `search` goes by."""
    rows, width = scores.shape
    scratch = template_scratch(width)
    for row in range(rows):
        template_scores(peaks, weights, voice, row, scratch)
        for candidate in range(0, width, LANES):
            store(scores, row * width + candidate, load(scratch.scores, candidate))


@kernel
def search_scores(scores: np.ndarray, voice: Voice) -> np.ndarray:
    """Each row's candidate on the best path through any scores, with no cross-frame correlation."""
    rows, width = scores.shape
    totals = vectors((rows + 2) * (width // LANES + 1))
    record = _SearchRecord(totals, np.empty(rows + 1, np.float32), vectors(rows))
    distance_costs = absolute(ramp(-MAX_STEP)) * voice.step_cost
    _begin(record, voice)
    for row in range(rows):
        store(record.costs, row * LANES, distance_costs)
        _search_forward(record, scores[row], voice, row)
    path = np.empty(rows, np.int32)
    _search_backward(record, voice, path, np.empty(rows, np.float32))
    return path


@fused
def _begin(record: _SearchRecord, voice: Voice) -> None:
    """No contour is under way before the first frame."""
    for at in range(0, _totals_before(1, voice), LANES):
        store(record.totals, at, -np.inf)
    record.leads[0] = -np.inf


@fused
def _totals_before(frame: int, voice: Voice) -> int:
    """The index of the totals with which a frame begins.

    A vector of -inf lies before and after each frame's totals, for steps past either end.
    """
    return frame * (voice.gain.shape[1] + LANES) + LANES


@fused
def unvoiced_gain(lead: float, voice: Voice) -> np.float32:
    """What the unvoiced state gains in a frame: the threshold, and any path that it pays to end."""
    return max(ZERO, lead - f32(voice.onset_cost)) + f32(voice.threshold)


@fused
def _search_forward(record: _SearchRecord, scores: np.ndarray, voice: Voice, frame: int) -> None:
    """Work out the totals and the lead after one more frame."""
    totals, leads, costs = record
    width = voice.gain.shape[1]
    before = _totals_before(frame, voice)
    now = _totals_before(frame + 1, voice)
    # Any candidate can be entered with this total, from the unvoiced state or by a jump.
    entry = max(-f32(voice.onset_cost), leads[frame] - f32(voice.jump_cost))
    unvoiced = unvoiced_gain(leads[frame], voice)
    store(totals, now + width, -np.inf)

    # Most totals are no better than `entry`, so no step from them need be tried. `alive` has a bit
    # for each that is better, in the previous, the present and the next vector of candidates.
    alive = greater_bits(load(totals, before), entry) << LANES
    best = splat(-np.inf)
    for candidate in range(0, width, LANES):
        alive |= greater_bits(load(totals, before + candidate + LANES), entry) << (2 * LANES)
        lags = LAGS if alive & _WITHIN_A_STEP else 0
        alive >>= LANES
        # Two running maxima take turns, so that neither waits for the other's latest result.
        waiting = latest = splat(entry)
        for lag in range(lags):
            moved = load(totals, before + candidate + MAX_STEP - lag) - costs[frame * LANES + lag]
            waiting, latest = latest, maximum(waiting, moved)
        value = maximum(waiting, latest) + (load(scores, candidate) - unvoiced)
        value = first_lanes(voice.candidates - candidate, value, -np.inf)
        store(totals, now + candidate, value)
        best = maximum(best, value)
    leads[frame + 1] = largest(best)


@fused
def _search_backward(
    record: _SearchRecord, voice: Voice, path: np.ndarray, path_score: np.ndarray
) -> None:
    """Follow the best path from a span's last frame to its first."""
    totals, leads, costs = record
    onset_cost = f32(voice.onset_cost)
    state = UNVOICED
    for frame in range(len(path) - 1, -1, -1):
        before = _totals_before(frame, voice)
        now = _totals_before(frame + 1, voice)
        if state == UNVOICED and leads[frame + 1] > onset_cost:
            state = find_leader(totals, now, leads[frame + 1])
        path[frame] = state
        path_score[frame] = 0
        if state == UNVOICED:
            continue

        came_from = UNVOICED
        arrival = -onset_cost
        for lag in range(LAGS):
            source = state + MAX_STEP - lag
            moved = totals[before + source] - costs[frame * LANES + lag]
            if moved > arrival:
                came_from = source
                arrival = moved
        jumped = leads[frame] - f32(voice.jump_cost)
        if jumped > arrival:
            came_from = find_leader(totals, before, leads[frame])
            arrival = jumped

        # The template score was not kept, but it is what the frame added to the total.
        path_score[frame] = totals[now + state] - arrival + unvoiced_gain(leads[frame], voice)
        state = came_from


@helper
def find_leader(totals: np.ndarray, begin: int, lead: float) -> int:
    """The first candidate whose total is `lead`, among the totals from `begin` on."""
    at = begin
    while totals[at] != lead:
        at += 1
    return at - begin
