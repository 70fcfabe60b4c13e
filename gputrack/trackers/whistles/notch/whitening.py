"""Section II: making the noise white, so that one threshold suits any recording."""

import numpy as np
from scipy import fft

from gputrack.kernels.windows import hann
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.whistles.noise import noise_behind_whistles

# Without noise to go by, rounding errors would be raised to whistles. So the noise is taken to
# have at least this share of the audio's mean power.
_LEAST_NOISE = 1e-9
_OFFSET_BINS = 2  # over which a Hann window spreads a constant offset


def whitened(audio: CellAudio, half_window: int) -> np.ndarray:
    """The samples divided by their noise spectrum, so that the noise is white and of unit power.

    The spectra are of windows that overlap by half, and have at least `2 * half_window` samples.
    """
    samples = audio.samples
    half = fft.next_fast_len(half_window, real=True)
    padded = np.pad(samples, (half, 2 * half - len(samples) % half))
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * half)[::half]
    taper = hann(2 * half)
    spectra = fft.rfft(windows * taper)

    noise = noise_behind_whistles(np.abs(spectra) ** 2, audio.stretch_seconds) / (taper @ taper)
    spectra /= np.sqrt(np.maximum(noise, _LEAST_NOISE * np.mean(samples**2)))
    spectra[:, :_OFFSET_BINS] = 0

    # Hann windows that overlap by half sum to 1, so adding the halves gives the signal back.
    halves = fft.irfft(spectra).reshape(-1, 2, half)
    first_halves = halves[:, 0]
    second_halves = halves[:, 1]
    return (first_halves[1:] + second_halves[:-1]).ravel()[: len(samples)]
