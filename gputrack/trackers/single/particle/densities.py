"""What the particle filter is told about each frame: where f0 may lie, and how it may have moved.

Both come from spectra of unit length on a grid of log frequency, on which a change of f0 shifts
all the harmonics alike.
"""

from math import ceil, log

import numpy as np
from scipy import fft

from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.single.particle.reassignment import LogGrid

# The template has a positive lobe on each harmonic, and a negative one between each two.
_HARMONICS = np.arange(1, 8)
HARMONIC_HEIGHTS = 0.85 ** (_HARMONICS - 1)
_NEGATIVE_LOBE = 0.35  # its depth, as a share of the first lobe; raising it punishes an octave up
_LOBE_WIDTH = 0.012  # standard deviation, in log frequency

# The fastest change of f0, in log frequency during one window. A trill that swings by a third at
# 80 Hz comes close to it in the paper's window.
_STEEPEST = 2.4
_LONGEST_STEP = 0.3  # in log frequency, however long the hop is

_LEAST_DENSITY = 1e-3  # as a share of the highest, so that nothing is impossible


def candidate_likelihoods(
    spectra: np.ndarray, grid: LogGrid, is_allowed: np.ndarray, tripling_cost: float
) -> np.ndarray:
    """How well each of the grid's first bins explains each spectrum, as its f0.

    `is_allowed` (frame, candidate) says which of them lie within the mask. The others could still
    win by their harmonics, at half or a third of the pitch. `ParticleSettings` has `tripling_cost`.

    Returns
    -------
    ndarray of shape (frame, candidate)
        Each row is relative to its highest.
    """
    correlations = spectra @ _templates(grid, is_allowed.shape[1], tripling_cost)
    return _density(correlations * is_allowed)


def step_proposals(spectra: np.ndarray, grid: LogGrid, windows_in_hop: float) -> np.ndarray:
    """How well each spectrum matches the one before, when that is shifted by some bins.

    Returns
    -------
    ndarray of shape (frame, step)
        Each row is relative to its highest, and runs from the largest fall to the largest rise.
    """
    longest_step = min(_STEEPEST * windows_in_hop, _LONGEST_STEP)
    reach = min(grid.bins - 1, ceil(longest_step / grid.step))
    size = fft.next_fast_len(grid.bins + reach, real=True)
    transforms = fft.rfft(spectra, size)
    transforms[1:] *= transforms[:-1].conj()
    transforms[0] = 0  # nothing came before it
    correlations = fft.irfft(transforms, size)
    return _density(correlations.take(np.arange(-reach, reach + 1), axis=1))


def harmonic_offsets(grid: LogGrid) -> np.ndarray:
    """The bins from a fundamental to each harmonic of the template."""
    return np.rint(np.log(_HARMONICS) / grid.step).astype(int)


def _templates(grid: LogGrid, candidates: int, tripling_cost: float) -> np.ndarray:
    """Float32 (bin, candidate): one pattern, shifted to each candidate."""
    log_ratios = grid.step * np.arange(-candidates, grid.bins)

    def lobe(ratio: float) -> np.ndarray:
        return np.exp(-(((log_ratios - log(ratio)) / _LOBE_WIDTH) ** 2) / 2)

    pattern = np.zeros(log_ratios.shape)
    for harmonic, height in zip(_HARMONICS.tolist(), HARMONIC_HEIGHTS, strict=True):
        pattern += height * lobe(harmonic)
        if harmonic < _HARMONICS[-1]:
            pattern -= _NEGATIVE_LOBE * lobe(harmonic + 1 / 2)
            pattern -= tripling_cost * height * (lobe(harmonic + 1 / 3) + lobe(harmonic + 2 / 3))
    places = candidates + np.arange(grid.bins)[:, None] - np.arange(candidates)
    return pattern.astype(np.float32)[places]


def _density(correlations: np.ndarray) -> np.ndarray:
    shares = np.maximum(correlations, 0)
    shares /= shares.max(axis=1, keepdims=True) + TINY
    return shares * shares * shares + _LEAST_DENSITY  # the cube favours the best more
