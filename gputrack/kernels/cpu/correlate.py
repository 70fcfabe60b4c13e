"""Template-frame and cross-frame correlation of sparse spectra."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import LEAST_ENERGY
from gputrack.kernels.cpu.jit import allocator, fused
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import ONE, f32, unsigned
from gputrack.kernels.cpu.simd import LANES, Vector, load, maximum, minimum, ramp, splat, store
from gputrack.kernels.specs import CANDIDATE_MULTIPLE, MAX_PEAKS, MAX_STEP, Voice


class TemplateScratch(NamedTuple):
    """The memory of `template_scores`. Each array has a sure half, and then a doubtful half."""

    scores: np.ndarray  # of each candidate
    places: np.ndarray  # where each peak's slice of the templates begins
    sizes: np.ndarray  # each peak's weight, without its sign


@allocator
def template_scratch(width: int) -> TemplateScratch:
    """For a voice whose candidates are padded to `width`."""
    return TemplateScratch(
        scores=vectors(2 * width // LANES),
        places=np.empty(2 * MAX_PEAKS, np.int64),
        sizes=np.empty(2 * MAX_PEAKS, np.float32),
    )


@fused
def template_scores(
    peaks: CpuPeaks, weights: np.ndarray, voice: Voice, row: int, scratch: TemplateScratch
) -> None:
    """Score every candidate in one row. The result is the first half of `scratch.scores`."""
    scores, places, sizes = scratch
    views, width = voice.gain.shape
    last_bin = voice.offsets.shape[1] - 1
    for candidate in range(0, 2 * width, LANES):
        store(scores, candidate, 0)

    for view in range(views):
        sure_end = 0
        doubtful_end = MAX_PEAKS
        for n in range(peaks.bounds[view, row], peaks.bounds[view, row + 1]):
            log_bin = int((peaks.log_hz[n] - f32(voice.log_first_bin)) * f32(voice.bins_per_log))
            # To avoid a branch, a peak of no weight is written too, and the next overwrites it.
            at = doubtful_end if weights[n] < 0 else sure_end
            places[at] = voice.offsets[view, min(max(log_bin, 0), last_bin)]
            sizes[at] = abs(weights[n])
            sure_end += weights[n] > 0
            doubtful_end += weights[n] < 0
        if sure_end > 0:
            _add_templates(voice, view, scratch, 0, sure_end, 0)
        if doubtful_end > MAX_PEAKS:
            _add_templates(voice, view, scratch, MAX_PEAKS, doubtful_end, width)

    for candidate in range(0, width, LANES):
        sure = load(scores, candidate)
        allowed = maximum(sure, 0) * voice.doubt_share + voice.doubt_allowance
        doubtful = maximum(load(scores, width + candidate), -voice.doubt_penalty)
        store(scores, candidate, sure + minimum(doubtful, allowed))


@fused
def _add_templates(
    voice: Voice, view: int, scratch: TemplateScratch, begin: int, end: int, first_score: int
) -> None:
    """Add the listed peaks from `begin` to `end` to the scores from `first_score` on.

    Four vectors of candidates are summed at once, to share the loading of each peak.
    """
    scores, places, sizes = scratch
    templates = voice.templates
    width = voice.gain.shape[1]
    for first in range(0, width, CANDIDATE_MULTIPLE):
        sum0 = sum1 = sum2 = sum3 = splat(0)
        for n in range(begin, end):
            at = places[unsigned(n)] + first
            size = sizes[unsigned(n)]
            sum0 += load(templates, at) * size
            sum1 += load(templates, at + LANES) * size
            sum2 += load(templates, at + 2 * LANES) * size
            sum3 += load(templates, at + 3 * LANES) * size
        candidate = first
        for summed in (sum0, sum1, sum2, sum3):
            so_far = load(scores, first_score + candidate)
            gain = load(voice.gain, view * width + candidate)
            store(scores, first_score + candidate, so_far + summed * gain)
            candidate += LANES


@fused
def cross_correlation(peaks: CpuPeaks, weights: np.ndarray, voice: Voice, row: int) -> Vector:
    """Lane i: how well the first view matches its previous row raised by i - MAX_STEP steps."""
    log_hz = peaks.log_hz
    steps_per_log = f32(1 / voice.log_step)
    reach = f32((MAX_STEP + 1) * voice.log_step)  # peaks further apart match at no lag
    first_near = peaks.bounds[0, row - 1]  # the first peak of the previous row that is in reach
    begin = peaks.bounds[0, row]
    end = peaks.bounds[0, row + 1]

    energy_before = energy = f32(LEAST_ENERGY)
    for before in range(first_near, begin):
        energy_before += weights[before] * weights[before]

    steps = ramp(-MAX_STEP)
    match = splat(0)
    for now in range(begin, end):
        if weights[now] == 0:
            continue
        energy += weights[now] * weights[now]
        while first_near < begin and log_hz[first_near] < log_hz[now] - reach:
            first_near += 1
        for before in range(first_near, begin):
            if log_hz[before] > log_hz[now] + reach:
                break
            miss = steps - (log_hz[now] - log_hz[before]) * steps_per_log
            closeness = maximum(minimum(1 - miss, 1 + miss), 0)
            match += closeness * abs(weights[now] * weights[before])
    return match * (ONE / np.sqrt(energy * energy_before))
