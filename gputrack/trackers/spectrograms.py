"""Plain spectrograms of a clip, and its noise spectrum."""

import numpy as np
from scipy import fft

from gputrack.trackers.cells import Clip

_QUANTILE = 0.3
TINY = np.float32(1e-30)


def hann(length: int) -> np.ndarray:
    return (np.sin(np.pi * np.arange(length) / length) ** 2).astype(np.float32)


def power_spectra(clip: Clip, window: float, padding: int = 1) -> tuple[np.ndarray, float]:
    """(frame, bin), and the width of a bin in Hz."""
    length = 2 * round(window * clip.rate / 2)
    size, frames = fft.next_fast_len(padding * length, real=True), clip.windows(length)
    frames -= frames.mean(axis=1, keepdims=True)
    frames *= hann(length)
    return np.abs(fft.rfft(frames, size)) ** 2, clip.rate / size


def noise_spectrum(power: np.ndarray) -> np.ndarray:
    """The 30th percentile of each bin, corrected to the mean by Eq. 1 of Johansson and White."""
    some = power[:: 1 + len(power) // 2000]
    some = some[some.any(axis=1)] if some.any() else some  # digital silence is no noise
    rank = int(_QUANTILE * (len(some) - 1))
    return np.partition(some, rank, axis=0)[rank] / np.float32(-np.log(1 - _QUANTILE)) + TINY


def vertex(values: np.ndarray, rows: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The fractional bins at which parabolas through these peaks have their tops."""
    bins = np.clip(bins, 1, values.shape[1] - 2)
    below, here, above = (values[rows, bins + step].astype(float) for step in (-1, 0, 1))
    return bins + np.clip(
        0.5 * (above - below) / np.maximum(2 * here - below - above, 1e-12), -0.5, 0.5
    )
