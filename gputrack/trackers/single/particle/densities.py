"""What the particle filter is told about each frame: where f0 may lie, and how it may have moved.

Both come from spectra of unit length on a grid of log frequency, on which a change of f0 shifts
all the harmonics alike.
"""

from math import log

import numpy as np
from scipy import fft

from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.single.particle.reassignment import LogGrid

# The template has a positive lobe on each harmonic, and a negative one between each two.
TEMPLATE_HARMONICS = 7
_HARMONIC_DECAY = 0.85  # each harmonic's lobe is this times as high as the one before
_NEGATIVE_LOBE = 0.35  # its depth, as a share of the first lobe; raising it punishes an octave up
_LOBE_WIDTH = 0.012  # standard deviation, in log frequency

_STEEPEST = 100.0  # the fastest change of f0, in log frequency a second
_LONGEST_HOP = 0.002  # seconds; a longer hop allows no larger step than this one

_SHARPNESS = 3.0  # the power to which correlations are raised; raising it favours the best more
_LEAST_DENSITY = 1e-3  # as a share of the highest, so that nothing is impossible


def candidate_likelihoods(spectra: np.ndarray, grid: LogGrid, candidates: int) -> np.ndarray:
    """How well each of the grid's first `candidates` bins explains each spectrum, as its f0.

    Returns
    -------
    ndarray of shape (frame, candidate)
        Each row sums to 1.
    """
    return _density(np.maximum(spectra @ _templates(grid, candidates), 0))


def step_proposals(spectra: np.ndarray, grid: LogGrid, hop: float) -> np.ndarray:
    """How well each spectrum matches the one before, when that is shifted by some bins.

    Returns
    -------
    ndarray of shape (frame, step)
        Each row sums to 1. The steps run from the largest fall to the largest rise.
    """
    reach = min(grid.bins - 1, round(_STEEPEST * min(hop, _LONGEST_HOP) / grid.step))
    size = fft.next_fast_len(2 * grid.bins, real=True)
    transforms = fft.rfft(spectra, size)
    correlations = fft.irfft(transforms * np.roll(transforms, 1, axis=0).conj(), size)
    return _density(np.maximum(correlations[:, np.arange(-reach, reach + 1)], 0))


def _templates(grid: LogGrid, candidates: int) -> np.ndarray:
    """Float32 (bin, candidate): one pattern, shifted, whose first lobe has unit energy."""
    log_ratios = grid.step * (np.arange(grid.bins)[:, None] - np.arange(candidates))

    def lobe(ratio: float) -> np.ndarray:
        return np.exp(-(((log_ratios - log(ratio)) / _LOBE_WIDTH) ** 2) / 2)

    pattern = lobe(1)
    for harmonic in range(2, TEMPLATE_HARMONICS + 1):
        height = _HARMONIC_DECAY ** (harmonic - 1)
        pattern += height * lobe(harmonic) - _NEGATIVE_LOBE * lobe(harmonic - 0.5)
    return np.asarray(pattern / np.linalg.norm(lobe(1), axis=0).max(), np.float32)


def _density(correlations: np.ndarray) -> np.ndarray:
    highest = correlations.max(axis=1, keepdims=True)
    sharpened = (correlations / (highest + TINY)) ** _SHARPNESS + _LEAST_DENSITY
    return sharpened / sharpened.sum(axis=1, keepdims=True)
