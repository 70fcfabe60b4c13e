"""The tracker as Shapiro and Wang published it, on dense spectra. Equation numbers are theirs."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.cpu.scalars import ZERO
from gputrack.kernels.cpu.simd import LANES, if_greater, load, log, ramp, splat, store, total
from gputrack.kernels.specs import SILENCE, Dense, Signal
from gputrack.ranges import cut

_TILE_ROWS = 256  # frames in one matrix product


class DenseCorrelations(NamedTuple):
    """What the published search is given for consecutive frames."""

    scores: np.ndarray  # (frame, candidate): with each template, by Eq. 7
    cross: np.ndarray  # (frame, lag): with the frame before, by Eq. 16


def correlations(signal: Signal, setting: Dense, first: int, count: int) -> DenseCorrelations:
    """Correlate `count` frames, from frame `first` on."""
    window = len(setting.basis)
    bins, candidates = setting.templates.shape
    scores = np.empty((count, candidates), np.float32)
    cross = np.empty((count, len(setting.lags)), np.float32)
    frames = np.empty((_TILE_ROWS, window), np.float32)
    transforms = np.empty((_TILE_ROWS, 2 * bins), np.float32)
    # Row 0 is the frame before the tile. Zeros at both ends let a row be shifted by any lag.
    pad = int(setting.lags.max()) + LANES
    spectra = np.zeros((_TILE_ROWS + 1, bins + 2 * pad), np.float32)
    for tile in cut(count, _TILE_ROWS):
        rows = len(tile)
        own = slice(tile.start, tile.stop)
        _cut_frames(signal.samples, signal.start, setting.hop, first + tile.start, frames[:rows])
        np.matmul(frames[:rows], setting.basis, out=transforms[:rows])
        _compress(transforms[:rows], setting.mu, pad, spectra)
        np.matmul(spectra[1 : rows + 1, pad:-pad], setting.templates, out=scores[own])
        _cross_frames(spectra, pad, setting.lags, cross[own])
        spectra[0] = spectra[rows]
    return DenseCorrelations(scores, cross)


@kernel
def _cut_frames(
    samples: np.ndarray, start: int, hop: float, first: int, frames: np.ndarray
) -> None:
    window = frames.shape[1]
    for row in range(len(frames)):
        centre = np.int64(np.floor((first + row) * hop + 0.5))
        begin = centre - window // 2 - start
        for n in range(window):
            frames[row, n] = samples[begin + n] if 0 <= begin + n < len(samples) else 0


@kernel
def _compress(transforms: np.ndarray, mu: float, pad: int, spectra: np.ndarray) -> None:
    """Eq. 4, scaled to unit energy, since its own scale cancels in both correlations."""
    bins = transforms.shape[1] // 2
    for row in range(len(transforms)):
        real = transforms[row, :bins]
        imaginary = transforms[row, bins:]
        out = spectra[row + 1, pad:]
        for k in range(bins):
            out[k] = np.sqrt(real[k] * real[k] + imaginary[k] * imaginary[k])
        strongest = ZERO
        for k in range(bins):
            strongest = max(strongest, out[k])

        scale = mu / strongest if strongest * strongest > SILENCE else 0
        energy = splat(0)
        for k in range(0, bins, LANES):
            value = log(load(out, k) * scale + 1)
            store(out, k, value)
            energy += value * value

        norm = 1 / np.sqrt(max(total(energy), SILENCE))
        for k in range(0, bins, LANES):
            store(out, k, load(out, k) * norm)


@kernel
def _cross_frames(spectra: np.ndarray, pad: int, lags: np.ndarray, cross: np.ndarray) -> None:
    """Eq. 16: the product of each row of `spectra` with the one before it, at each lag."""
    width = spectra.shape[1]
    for row in range(len(cross)):
        for step, lag in enumerate(lags):
            product = splat(0)
            for before in range(row * width + pad, (row + 1) * width - pad, LANES):
                product += load(spectra, before + width) * load(spectra, before - lag)
            cross[row, step] = total(product)


@kernel
def search_product(
    scores: np.ndarray, cross: np.ndarray, path: np.ndarray, path_score: np.ndarray
) -> None:
    """Eq. 17 and its backtrace. Of equal steps, the one that falls furthest is taken."""
    frames, candidates = scores.shape
    reach = cross.shape[1] // 2  # the most candidates that a step may move
    padded = candidates + 2 * reach + LANES
    # A candidate's total is item reach + candidate. The NaN around them loses every comparison.
    totals = np.full(padded, np.nan, np.float32)
    arrivals = np.empty(padded, np.float32)
    sources = np.empty(padded, np.float32)
    came_from = np.empty((frames, candidates), np.int32)
    for candidate in range(candidates):
        totals[reach + candidate] = scores[0, candidate]

    for frame in range(1, frames):
        for candidate in range(0, candidates, LANES):
            best = splat(-np.inf)
            fall = splat(0)  # in candidates, of the best step
            for step in range(2 * reach + 1):
                value = load(totals, candidate + 2 * reach - step) * cross[frame, step]
                fall = if_greater(value, best, reach - step, fall)
                best = if_greater(value, best, value, best)
            store(arrivals, candidate, best)
            store(sources, candidate, fall + ramp(candidate))
        for candidate in range(candidates):
            totals[reach + candidate] = arrivals[candidate] + scores[frame, candidate]
            came_from[frame, candidate] = sources[candidate]

    state = 0
    for candidate in range(candidates):
        if totals[reach + candidate] > totals[reach + state]:
            state = candidate
    for frame in range(frames - 1, -1, -1):
        path[frame] = state
        path_score[frame] = scores[frame, state]
        if frame > 0:
            state = came_from[frame, state]
