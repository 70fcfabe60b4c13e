"""Spectrograms of any span of a recording, at the size of a picture."""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from gputrack.store.timeline import Recording, Stretch, read_within

SHORTEST_WINDOW = 16  # samples
_WINDOW = 0.016  # seconds
_AT_ONCE = 2**23  # samples; of a longer span, only the windows that are shown are read
_SILENCE = 1e-12  # an amplitude that keeps the logarithm of silence finite
_DECIBELS_A_NEPER = 20 / log(10)


class Spectrogram(NamedTuple):
    decibels: np.ndarray  # (frequency, time); NaN where there is no audio
    top_hz: float  # of the last row


def decibels(spectra: np.ndarray) -> np.ndarray:
    return _DECIBELS_A_NEPER * np.log(np.abs(spectra) + _SILENCE)  # several times as fast as log10


def spectrogram(
    recording: Recording, channel: int, start: float, end: float, top_hz: float, columns: int
) -> Spectrogram:
    """Of one channel, counted from 1, between two times in seconds."""
    rate = recording.timeline.sample_rate
    length = max(SHORTEST_WINDOW, round(_WINDOW * rate))
    size = 2 << (length - 1).bit_length()  # padded to twice the next power of two
    rows = min(int(top_hz * size / rate), size // 2) + 1
    taper = np.hanning(length)  # symmetric, so that a column shows its own moment
    centres = np.rint((start + (np.arange(columns) + 0.5) * (end - start) / columns) * rate)
    picture = np.full((rows, columns), np.nan, np.float32)
    for stretch in recording.timeline.stretches:
        shown = np.arange(*np.searchsorted(centres, [stretch.start, stretch.stop]))
        if not len(shown):
            continue
        firsts = centres[shown].astype(int) - length // 2
        windows = _windows(recording, channel, stretch, firsts, length)
        for column, window in zip(shown, windows, strict=True):
            spectrum = np.fft.rfft((window - window.mean()) * taper, size)
            picture[:, column] = decibels(spectrum[:rows])
    return Spectrogram(picture, (rows - 1) * rate / size)


def _windows(
    recording: Recording, channel: int, stretch: Stretch, firsts: np.ndarray, length: int
) -> Iterator[np.ndarray]:
    """The samples from each of `firsts` on."""
    if firsts[-1] - firsts[0] < _AT_ONCE:
        samples = read_within(recording, channel, stretch, range(firsts[0], firsts[-1] + length))
        yield from (samples[offset : offset + length] for offset in firsts - firsts[0])
    else:
        for first in firsts:
            yield read_within(recording, channel, stretch, range(first, first + length))
