"""The power of windows of audio, on a scale that no window or sample rate changes."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gputrack.display.spectrograms.sound import Sound
from gputrack.kernels.windows import hann
from gputrack.store.timeline import Recording, Stretch, read_within

_SHORTEST_WINDOW = 16  # samples

_taper = cache(hann)


class Spectra(NamedTuple):
    power: np.ndarray  # float32 (window, bin): for each Hz, so that noise has the same at any rate
    bin_hz: float

    @property
    def hz(self) -> np.ndarray:
        return self.bin_hz * np.arange(self.power.shape[1])


def window_length(seconds: float, rate: float) -> int:
    return max(_SHORTEST_WINDOW, round(seconds * rate))


def windows_of(sound: Sound, times: np.ndarray, length: int) -> np.ndarray:
    """The samples (window, sample) around each time."""
    centres = np.rint((times - sound.start) * sound.rate).astype(int)
    padded = np.pad(sound.samples, (length // 2, length))
    return sliding_window_view(padded, length)[np.clip(centres, 0, len(sound.samples))]


def read_windows(
    recording: Recording, channel: int, stretch: Stretch, times: np.ndarray, length: int
) -> np.ndarray:
    """As `windows_of`, for times so far apart that it is not worth reading what lies between."""
    firsts = np.rint(times * recording.timeline.sample_rate).astype(int) - length // 2
    spans = [range(first, first + length) for first in firsts.tolist()]
    windows = np.array([read_within(recording, channel, stretch, span) for span in spans], "f4")
    return windows - windows.mean(axis=1, keepdims=True)


def spectra_of(windows: np.ndarray, rate: float, top_hz: float, padding: int = 1) -> Spectra:
    """From 0 Hz to just above `top_hz`. With `padding`, the bins are so many times as close."""
    length = windows.shape[1]
    size = fft.next_fast_len(padding * length, real=True)
    taper = _taper(length)
    scaled_taper = taper / np.float32(np.sqrt(rate * np.sum(taper**2)))
    bins = int(top_hz * size / rate) + 2
    spectra = fft.rfft(windows * scaled_taper, size)[:, :bins]
    return Spectra(np.square(np.abs(spectra)), rate / size)
