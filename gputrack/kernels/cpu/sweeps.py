"""The search for sweeps: paths that move fast, and keep their slope.

Each candidate remembers the slope of the best path to it, and pays to depart from that. Totals and
leads are as in `search.py`.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import BYTE_BIAS
from gputrack.kernels.cpu.correlate import template_scores, template_scratch
from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import f32
from gputrack.kernels.cpu.search import find_leader, unvoiced_gain
from gputrack.kernels.cpu.simd import (
    LANES,
    first_lanes,
    if_greater,
    largest,
    load,
    maximum,
    splat,
    store,
    store_bytes,
)
from gputrack.kernels.specs import MAX_STEP, UNVOICED, Sweeping, Voice

_FROM_UNVOICED = MAX_STEP + 1  # stands in place of a step, where a path begins


class _SweepFront(NamedTuple):
    """The best path to each candidate, after the last two frames.

    Frames use the halves of each array in turn. A half has a spare vector at both ends, for steps
    that come from beyond the candidates.
    """

    totals: np.ndarray
    slopes: np.ndarray  # candidates a frame
    stiffness: np.ndarray  # 1, or 0 for a path that has just begun and so has no slope to keep


class _SweepRecord(NamedTuple):
    """What the way forward leaves for the way back."""

    scores: np.ndarray  # (frame, candidate): the template score
    steps: np.ndarray  # (frame, candidate): the step by which the best path arrived
    leaders: np.ndarray  # (frame,): the candidate on which a path may end, or UNVOICED


@kernel
def search_sweeps(
    peaks: CpuPeaks,
    weights: np.ndarray,
    voice: Voice,
    rule: Sweeping,
    spans: np.ndarray,
    path: np.ndarray,
    path_score: np.ndarray,
) -> None:
    """Search the rows of each span on their own. Only voiced rows of the outputs are written."""
    width = voice.gain.shape[1]
    longest = 0
    for span in range(len(spans)):
        longest = max(longest, spans[span, 1] - spans[span, 0])
    scratch = template_scratch(width)
    scores = scratch.scores
    front_vectors = 2 * (width // LANES + 2)
    front = _SweepFront(vectors(front_vectors), vectors(front_vectors), vectors(front_vectors))
    record = _SweepRecord(
        scores=np.empty((longest, width), np.float32),
        steps=np.empty((longest, width), np.int8),
        leaders=np.empty(longest, np.int64),
    )
    for span in range(len(spans)):
        first = spans[span, 0]
        stop = spans[span, 1]
        _clear(front)
        lead = f32(-np.inf)
        for frame in range(stop - first):
            template_scores(peaks, weights, voice, first + frame, scratch)
            lead = _sweep_forward(front, lead, scores, voice, rule, frame, record)
        _sweep_backward(record, path[first:stop], path_score[first:stop])


@fused
def _clear(front: _SweepFront) -> None:
    for at in range(0, len(front.totals), LANES):
        store(front.totals, at, -np.inf)
        store(front.slopes, at, 0)
        store(front.stiffness, at, 0)


@fused
def _sweep_forward(
    front: _SweepFront,
    lead: float,
    scores: np.ndarray,
    voice: Voice,
    rule: Sweeping,
    frame: int,
    record: _SweepRecord,
) -> float:
    """Extend the best paths by one frame, and return the new lead."""
    totals, slopes, stiffness = front
    width = voice.gain.shape[1]
    half = len(totals) // 2
    before = frame % 2 * half + LANES
    now = (frame + 1) % 2 * half + LANES
    onset_cost = f32(voice.onset_cost)
    unvoiced = unvoiced_gain(lead, voice)
    best = splat(-np.inf)
    for candidate in range(0, width, LANES):
        value = splat(-onset_cost)
        taken = splat(_FROM_UNVOICED)
        slope = splat(0)
        for step in range(-MAX_STEP, MAX_STEP + 1):
            source = before + candidate - step
            bend = (load(slopes, source) - step) * load(stiffness, source)
            moved = load(totals, source) - bend * bend * rule.bend_cost
            slope = if_greater(moved, value, bend * rule.memory + step, slope)
            taken = if_greater(moved, value, step, taken)
            value = maximum(moved, value)

        score = load(scores, candidate)
        resting = maximum(1 - slope * slope * (1 / rule.least_slope**2), 0)
        value += score * (1 - resting * rule.rest_share) - unvoiced
        value = first_lanes(voice.candidates - candidate, value, -np.inf)
        best = maximum(best, value)

        store(totals, now + candidate, value)
        store(slopes, now + candidate, slope)
        store(stiffness, now + candidate, if_greater(taken, MAX_STEP, 0, 1))
        store(record.scores, frame * width + candidate, score)
        store_bytes(record.steps, frame * width + candidate, taken + BYTE_BIAS)
    lead = largest(best)
    record.leaders[frame] = find_leader(totals, now, lead) if lead > onset_cost else UNVOICED
    return lead


@fused
def _sweep_backward(record: _SweepRecord, path: np.ndarray, path_score: np.ndarray) -> None:
    """Follow the best path from a span's last frame to its first."""
    state = UNVOICED
    for frame in range(len(path) - 1, -1, -1):
        if state == UNVOICED:
            state = record.leaders[frame]
        if state == UNVOICED:
            continue
        path[frame] = state
        path_score[frame] = record.scores[frame, state]
        step = record.steps[frame, state]
        state = UNVOICED if step == _FROM_UNVOICED else state - step
