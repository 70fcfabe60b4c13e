"""Spectra against their noise. The paper has none of this, as people marked each motif's ends."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gputrack.trackers.framing.spectrograms import TINY, noise_spectrum, without_tones
from gputrack.trackers.single.particle.densities import harmonic_offsets
from gputrack.trackers.single.particle.reassignment import LogGrid

_NOISE_SMOOTHING_BINS = 9  # reassigned noise is spiky, and its percentiles would lie near 0
_NOISE_SCALE = 0.6  # `noise_spectrum` corrects for unsmoothed power, and so overrates this noise
# A sound that fills its clip must not be its own noise. So a bin's noise is at most this times the
# median of the bins within an octave of it.
_NOISE_CEILING = 1.5
_NOISE_CEILING_BINS = 175
_LEAST_NOISE = 1e-6  # as a share of the greatest power in the audio

_KNEE = 6  # times the noise; below this a compressed spectrum rises as power, and above it as dB

_HARMONIC_BINS = np.arange(-2, 3)  # around a harmonic, over which its power is averaged
_FAINTEST = 0.1  # power over the noise; anything fainter counts as this


def usual_power(spectra: np.ndarray, window_frames: int) -> np.ndarray:
    """The noise of each bin, in spectra of shape (frame, bin) whose window spans so many frames."""
    # Digital silence is no noise, and once smoothed it could not be told from a very faint one.
    is_sounding = spectra.any(axis=1)
    sounding = spectra[is_sounding] if is_sounding.any() else spectra
    smoothed = uniform_filter1d(sounding, max(window_frames, 1), axis=0)
    every_half_window = smoothed[:: max(window_frames // 2, 1)]
    every_half_window = uniform_filter1d(every_half_window, _NOISE_SMOOTHING_BINS, axis=1)
    noise = _NOISE_SCALE * noise_spectrum(np.maximum(every_half_window, 0))
    noise = without_tones(noise, _NOISE_CEILING, _NOISE_CEILING_BINS)
    return np.maximum(noise, _LEAST_NOISE * spectra.max()) + TINY


def compressed(over_noise: np.ndarray) -> np.ndarray:
    """Spectra of unit length, in which faint harmonics count too.

    In plain power the loudest harmonic outweighs all the others, and is taken for the fundamental.
    """
    beyond_noise = np.maximum(over_noise - 1, 0)
    spectra = np.log(1 + beyond_noise / _KNEE)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + TINY
    return spectra


def loudest_harmonic(over_noise: np.ndarray, path: np.ndarray, grid: LogGrid) -> np.ndarray:
    """For each frame, the dB over the noise of the loudest of the path's harmonics."""
    centres = path[:, None] + harmonic_offsets(grid)
    bins = np.clip(centres[..., None] + _HARMONIC_BINS, 0, grid.bins - 1)
    rows = np.arange(len(path))[:, None, None]
    levels = over_noise[rows, bins].mean(axis=2)
    loudest = np.max(levels, axis=1, where=centres < grid.bins, initial=_FAINTEST)
    return 10 * np.log10(loudest)
