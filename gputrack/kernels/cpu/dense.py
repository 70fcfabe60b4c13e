"""The tracker as Shapiro and Wang published it, on dense spectra. Equation numbers are theirs."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.cpu.simd import LANES, if_greater, load, log, ramp, splat, store, total
from gputrack.kernels.specs import SILENCE, Dense, Signal

_ROWS = 256  # frames in one matrix product


def correlations(
    signal: Signal, setting: Dense, first: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Template-frame (Eq. 7) and cross-frame (Eq. 16) correlations of consecutive frames."""
    window, (bins, candidates) = len(setting.basis), setting.templates.shape
    pad = int(setting.lags.max()) + LANES
    scores = np.empty((count, candidates), np.float32)
    cross = np.empty((count, len(setting.lags)), np.float32)
    frames, transforms = np.empty((_ROWS, window), np.float32), np.empty((_ROWS, 2 * bins), "f4")
    spectra = np.zeros((_ROWS + 1, bins + 2 * pad), np.float32)  # row 0 is the frame before
    for done in range(0, count, _ROWS):
        rows = min(_ROWS, count - done)
        _cut(*signal, setting.hop, first + done, frames[:rows])
        np.matmul(frames[:rows], setting.basis, out=transforms[:rows])
        _compress(transforms[:rows], setting.mu, pad, spectra)
        np.matmul(spectra[1 : rows + 1, pad:-pad], setting.templates, out=scores[done:][:rows])
        _cross(spectra, pad, setting.lags, cross[done:][:rows])
        spectra[0] = spectra[rows]
    return scores, cross


@kernel
def _cut(samples: np.ndarray, start: int, hop: float, first: int, frames: np.ndarray) -> None:
    window = frames.shape[1]
    for row in range(len(frames)):
        begin = np.int64(np.floor((first + row) * hop + 0.5)) - window // 2 - start
        for n in range(window):
            frames[row, n] = samples[begin + n] if 0 <= begin + n < len(samples) else 0


@kernel
def _compress(transforms: np.ndarray, mu: float, pad: int, spectra: np.ndarray) -> None:
    """Eq. 4, scaled to unit energy; the scale of Eq. 4 cancels in both correlations."""
    bins = transforms.shape[1] // 2
    for row in range(len(transforms)):
        real, imaginary, out = (
            transforms[row, :bins],
            transforms[row, bins:],
            spectra[row + 1, pad:],
        )
        for i in range(bins):
            out[i] = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i])
        strongest = np.float32(0)
        for i in range(bins):
            strongest = max(strongest, out[i])
        scale, energy = mu / strongest if strongest * strongest > SILENCE else 0, splat(0)
        for i in range(0, bins, LANES):
            value = log(load(out, i) * scale + 1)
            store(out, i, value)
            energy += value * value
        norm = 1 / np.sqrt(max(total(energy), SILENCE))
        for i in range(0, bins, LANES):
            store(out, i, load(out, i) * norm)


@kernel
def _cross(spectra: np.ndarray, pad: int, lags: np.ndarray, cross: np.ndarray) -> None:
    width = spectra.shape[1]
    for row in range(len(cross)):
        for step, lag in enumerate(lags):
            product = splat(0)
            for i in range(row * width + pad, (row + 1) * width - pad, LANES):
                product += load(spectra, i + width) * load(spectra, i - lag)
            cross[row, step] = total(product)


@kernel
def search(scores: np.ndarray, cross: np.ndarray, path: np.ndarray, score: np.ndarray) -> None:
    """Eq. 17 and its backtrace. Of equal steps, the one that falls furthest is taken."""
    count, candidates = scores.shape
    reach = cross.shape[1] // 2
    room = candidates + 2 * reach + LANES
    totals = np.full(room, np.nan, np.float32)  # NaN loses every comparison
    best, choice = np.empty(room, np.float32), np.empty(room, np.float32)
    came_from = np.empty((count, candidates), np.int32)
    for i in range(candidates):
        totals[reach + i] = scores[0, i]
    for t in range(1, count):
        for i in range(0, candidates, LANES):
            top, source = splat(-np.inf), splat(0)
            for step in range(2 * reach + 1):
                value = load(totals, i + 2 * reach - step) * cross[t, step]
                source = if_greater(value, top, reach - step, source)
                top = if_greater(value, top, value, top)
            store(best, i, top)
            store(choice, i, source + ramp(i))
        for i in range(candidates):
            totals[reach + i], came_from[t, i] = best[i] + scores[t, i], choice[i]
    state = 0
    for i in range(candidates):
        state = i if totals[reach + i] > totals[reach + state] else state
    for t in range(count - 1, -1, -1):
        path[t], score[t] = state, scores[t, state]
        state = came_from[t, state] if t else 0
