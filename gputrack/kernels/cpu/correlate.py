"""Template-frame and cross-frame correlation of sparse spectra."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import LEAST_ENERGY
from gputrack.kernels.cpu.jit import allocator, fused
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import ONE, f32, unsigned
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    absolute,
    first_lanes,
    greater_bits,
    load,
    lowest_bit,
    maximum,
    minimum,
    ramp,
    splat,
    store,
    total,
)
from gputrack.kernels.specs import CANDIDATE_MULTIPLE, MAX_PEAKS, MAX_STEP, Voice


class TemplateScratch(NamedTuple):
    """The memory of `template_scores`. Each array has a sure half, and then a doubtful half."""

    scores: np.ndarray  # of each candidate
    places: np.ndarray  # where each peak's slice of the templates begins
    sizes: np.ndarray  # each peak's weight, without its sign


class PairScratch(NamedTuple):
    """The memory of `cross_correlation`, with an item for each pair of peaks."""

    rises: np.ndarray  # steps from the earlier peak up to the later
    sizes: np.ndarray  # the product of their weights, without its sign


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


@allocator
def pair_scratch() -> PairScratch:
    """For any two rows."""
    room = MAX_PEAKS * MAX_PEAKS + LANES
    return PairScratch(rises=np.empty(room, np.float32), sizes=np.empty(room, np.float32))


@fused
def cross_correlation(
    peaks: CpuPeaks, weights: np.ndarray, voice: Voice, row: int, scratch: PairScratch
) -> Vector:
    """Lane i: how well the first view matches its previous row raised by i - MAX_STEP steps."""
    previous = peaks.bounds[0, row - 1]
    begin = peaks.bounds[0, row]
    end = peaks.bounds[0, row + 1]
    pairs = _list_pairs(peaks.log_hz, weights, voice, previous, begin, end, scratch)

    steps = ramp(-MAX_STEP)
    match = splat(0)
    for pair in range(unsigned(pairs)):
        miss = steps - scratch.rises[pair]
        match += maximum(minimum(1 - miss, 1 + miss), 0) * scratch.sizes[pair]
    return match * (ONE / np.sqrt(_energy(weights, previous, begin) * _energy(weights, begin, end)))


@fused
def _list_pairs(
    log_hz: np.ndarray,
    weights: np.ndarray,
    voice: Voice,
    previous: int,
    begin: int,
    end: int,
    scratch: PairScratch,
) -> int:
    """Pair the peaks from `begin` to `end` with those in reach before them. Returns how many.

    How many a peak has in reach cannot be foreseen. So that no branch hangs on it, a whole vector
    of pairs is written, and the next peak's overwrite those that were out of reach.
    """
    steps_per_log = f32(1 / voice.log_step)
    reach = f32((MAX_STEP + 1) * voice.log_step)  # peaks further apart match at no lag
    pairs = 0
    for first in range(previous, begin, LANES):
        before = first_lanes(begin - first, load(log_hz, first), np.inf)
        for now in range(unsigned(begin), unsigned(end)):
            # Peaks rise, so the lanes below a frequency are the lowest ones.
            too_low = lowest_bit(~greater_bits(log_hz[now] - reach, before))
            not_too_high = lowest_bit(~greater_bits(log_hz[now] + reach, before))
            near = first + too_low
            store(scratch.rises, pairs, (log_hz[now] - load(log_hz, near)) * steps_per_log)
            store(scratch.sizes, pairs, absolute(load(weights, near) * weights[now]))
            pairs += (not_too_high - too_low) * (weights[now] != 0)
    return pairs


@fused
def _energy(weights: np.ndarray, begin: int, end: int) -> np.float32:
    squares = splat(0)
    for n in range(begin, end, LANES):
        weight = first_lanes(end - n, load(weights, n), 0)
        squares += weight * weight
    return total(squares) + f32(LEAST_ENERGY)
