"""The noise at each frequency, by which a spectrogram is divided so that faint sounds show."""

from math import log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gputrack.display.spectrograms.spectra import Spectra, spectra_of, window_length
from gputrack.store.timeline import Recording, Stretch, read_within

_TILE_SECONDS = 10.0  # the floor has a value for each so much of a stretch
_TILE_WINDOWS = 100  # and for no fewer windows than this
_PROBES = 128  # windows that are looked at in a tile
_QUANTILE = 0.3  # of a bin's power, which calls hardly raise
_MEAN_OF_NOISE = -1 / log(1 - _QUANTILE)  # over that quantile

# In briefer audio a steady call would be its own floor, so that is held down by the bins nearby.
_BRIEF_SECONDS = 8.0
_NEARBY_BINS = 12  # on either side
_BRIEF_CEILING = 1.5  # times their quantile


def tiles_between(
    stretch: Stretch, rate: int, window: float, start: float, end: float
) -> list[range]:
    """The samples of each tile that holds some of that time. The last takes in what is left."""
    length = round(max(_TILE_SECONDS, _TILE_WINDOWS * window) * rate)
    last = max(0, (stretch.stop - stretch.start) // length - 1)
    edges = np.clip((np.array([start, end]) * rate - stretch.start) // length, 0, last).astype(int)
    firsts = {number: stretch.start + number * length for number in range(edges[0], edges[1] + 1)}
    return [
        range(first, stretch.stop if number == last else first + length)
        for number, first in firsts.items()
    ]


def floor_of_tile(
    recording: Recording, channel: int, stretch: Stretch, tile: range, window: float
) -> Spectra:
    """The mean power of its noise, as a single window."""
    rate = recording.timeline.sample_rate
    length = window_length(window, rate)
    samples = read_within(recording, channel, stretch, tile)
    if len(samples) < length:
        samples = np.pad(samples, (0, length - len(samples)))
    firsts = np.linspace(0, len(samples) - length, _PROBES).astype(int)
    probes = sliding_window_view(samples, length)[firsts].astype(np.float32)
    probes -= probes.mean()
    power, bin_hz = spectra_of(probes, rate, top_hz=rate / 2)
    floor = noise_in(power)
    if len(tile) < _BRIEF_SECONDS * rate:
        nearby = sliding_window_view(np.pad(floor, _NEARBY_BINS, "reflect"), 2 * _NEARBY_BINS + 1)
        floor = np.minimum(floor, _BRIEF_CEILING * np.quantile(nearby, _QUANTILE, axis=1))
    return Spectra(floor[None], bin_hz)


def noise_in(power: np.ndarray) -> np.ndarray:
    """The mean power of the noise in each bin of (window, bin). Digital silence does not count."""
    heard = power[power.any(axis=1)]
    if not len(heard):
        return power[0]
    ranked = np.sort(np.ascontiguousarray(heard.T))
    return _MEAN_OF_NOISE * ranked[:, int(_QUANTILE * len(heard))]
