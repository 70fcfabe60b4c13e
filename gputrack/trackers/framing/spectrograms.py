"""Plain spectrograms for the CPU methods, their noise spectrum, and the tops of their peaks."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from gputrack.kernels.windows import hann
from gputrack.trackers.framing.cells import CellAudio

TINY = np.float32(1e-30)  # is added to a power, so that silence has a logarithm and can divide

_NOISE_QUANTILE = 0.3  # of a bin's power over time; it is low so that calls hardly move it
_NOISE_FRAMES = 2000  # the most frames from which the noise is estimated
_LEAST_CURVATURE = 1e-12  # of a parabola through a peak, so that a flat top can divide
_POINT_BYTES = 16  # for each point of an FFT: the samples, their padded copy, spectrum and power


class Transform(NamedTuple):
    """The FFT of a frame under a Hann window."""

    length: int  # of the window, in samples
    size: int  # of the FFT, with padding
    bin_hz: float

    @classmethod
    def of(cls, rate: int, window: float, padding: int = 1) -> "Transform":
        """For a window in seconds at `rate` Hz, padded to at least `padding` times its length."""
        length = 2 * round(window * rate / 2)
        size = fft.next_fast_len(padding * length, real=True)
        return cls(length, size, rate / size)

    @property
    def frame_bytes(self) -> int:
        """The memory that `power` needs for each frame."""
        return _POINT_BYTES * self.size

    def power(self, audio: CellAudio, rows: slice) -> np.ndarray:
        """The power spectra of a block of the audio's frames, as float32 (frame, bin)."""
        windows = audio.windows(self.length, rows)
        windows -= windows.mean(axis=1, keepdims=True)
        windows *= hann(self.length)
        return np.abs(fft.rfft(windows, self.size)) ** 2


def noise_spectrum(power: np.ndarray) -> np.ndarray:
    """The mean power of the noise in each bin of a spectrogram of shape (frame, bin).

    It is the bin's 30th percentile, corrected to the mean by Eq. 1 of Johansson and White (2011).
    Frames of digital silence are not counted.
    """
    probes = power[:: 1 + len(power) // _NOISE_FRAMES]
    if probes.any():
        probes = probes[probes.any(axis=1)]
    rank = int(_NOISE_QUANTILE * (len(probes) - 1))
    quantile = np.partition(probes, rank, axis=0)[rank]
    return quantile / np.float32(-np.log(1 - _NOISE_QUANTILE)) + TINY


def without_tones(noise: np.ndarray, ceiling: float, nearby_bins: int) -> np.ndarray:
    """A noise spectrum in which no bin is over `ceiling` times the median of so many around it."""
    return np.minimum(noise, ceiling * median_filter(noise, nearby_bins, mode="nearest"))


def vertex(values: np.ndarray, rows: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Place peaks between bins, each at the top of a parabola through it and its neighbours.

    Parameters
    ----------
    values
        Of shape (row, bin).
    rows, bins
        Where each peak lies. One in the first or the last bin is taken to be a bin further in.

    Returns
    -------
    ndarray
        Each peak's fractional bin, within half a bin of where it was.
    """
    bins = np.clip(bins, 1, values.shape[1] - 2)
    below, here, above = (values[rows, bins + step].astype(float) for step in (-1, 0, 1))
    curvature = np.maximum(2 * here - below - above, _LEAST_CURVATURE)
    return bins + np.clip(0.5 * (above - below) / curvature, -0.5, 0.5)
