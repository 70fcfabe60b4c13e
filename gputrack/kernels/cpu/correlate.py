"""Template-frame and cross-frame correlation of sparse spectra."""

import numpy as np

from gputrack.kernels.cpu.jit import fused
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.simd import LANES, Vector, load, maximum, minimum, ramp, splat, store
from gputrack.kernels.specs import MAX_PEAKS, MAX_STEP, Voice


@fused
def template_scores(
    peaks: Peaks,
    weights: np.ndarray,
    voice: Voice,
    row: int,
    places: np.ndarray,
    sizes: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Score every candidate in one frame.

    `scores` has room for two rows of candidates, and the result is left in the first.
    """
    templates, gain, offsets = voice.templates, voice.gain, voice.offsets
    width, last_bin = gain.shape[1], offsets.shape[1] - 1
    origin, density = np.float32(voice.log_first_bin), np.float32(voice.bins_per_log)
    for c in range(0, 2 * width, LANES):
        store(scores, c, 0)
    for view in range(len(gain)):
        sure, doubtful = 0, MAX_PEAKS
        for n in range(peaks.bounds[view, row], peaks.bounds[view, row + 1]):
            log_bin = min(max(int((peaks.log_hz[n] - origin) * density), 0), last_bin)
            at = doubtful if weights[n] < 0 else sure
            places[at], sizes[at] = offsets[view, log_bin], abs(weights[n])
            sure += weights[n] > 0
            doubtful += weights[n] < 0
        for begin, end, target in ((0, sure, 0), (MAX_PEAKS, doubtful, width)):
            for c in range(0, width if end > begin else 0, 4 * LANES):
                p = q = r = s = splat(0)
                for n in range(begin, end):
                    at, size = places[np.uint64(n)] + c, sizes[np.uint64(n)]
                    p += load(templates, at) * size
                    q += load(templates, at + LANES) * size
                    r += load(templates, at + 2 * LANES) * size
                    s += load(templates, at + 3 * LANES) * size
                at = c
                for part in (p, q, r, s):
                    part = load(scores, target + at) + part * load(gain, view * width + at)
                    store(scores, target + at, part)
                    at += LANES
    for c in range(0, width, LANES):
        score = load(scores, c)
        allowed = maximum(score, 0) * voice.doubt_share + voice.doubt_allowance
        doubtful_score = maximum(load(scores, width + c), -voice.doubt_penalty)
        store(scores, c, score + minimum(doubtful_score, allowed))


@fused
def cross_correlation(peaks: Peaks, weights: np.ndarray, voice: Voice, row: int) -> Vector:
    """Lane i: how well the first view matches its previous frame raised by i - MAX_STEP steps."""
    log_hz, steps_per_log = peaks.log_hz, np.float32(1 / voice.log_step)
    reach = np.float32((MAX_STEP + 1) * voice.log_step)
    before, begin, end = peaks.bounds[0, row - 1], peaks.bounds[0, row], peaks.bounds[0, row + 1]
    energy_before = energy = np.float32(1e-6)
    for m in range(before, begin):
        energy_before += weights[m] * weights[m]
    lags, correlation = ramp(-MAX_STEP), splat(0)
    for n in range(begin, end):
        if weights[n] == 0:
            continue
        energy += weights[n] * weights[n]
        while before < begin and log_hz[before] < log_hz[n] - reach:
            before += 1
        for m in range(before, begin):
            if log_hz[m] > log_hz[n] + reach:
                break
            miss = lags - (log_hz[n] - log_hz[m]) * steps_per_log
            correlation += maximum(minimum(1 - miss, 1 + miss), 0) * abs(weights[n] * weights[m])
    return correlation * (np.float32(1) / np.sqrt(energy * energy_before))
