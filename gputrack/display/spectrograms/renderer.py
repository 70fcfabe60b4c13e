"""A spectrogram of any part of a recording, from a few milliseconds to days."""

from functools import lru_cache, partial
from math import ceil, log
from typing import NamedTuple

import numpy as np
from PIL import Image

from gputrack.display.spectrograms.floor import floor_of_tile, noise_in, tiles_between
from gputrack.display.spectrograms.greys import WHITE, Look, greys
from gputrack.display.spectrograms.sound import Sound, read_sound, stretches_between
from gputrack.display.spectrograms.spectra import (
    Spectra,
    read_windows,
    spectra_of,
    window_length,
    windows_of,
)
from gputrack.display.spectrograms.thinning import thinned
from gputrack.errors import GputrackError
from gputrack.kernels.resampling import PASSBAND
from gputrack.store.timeline import Recording, Stretch

_LOWEST_TOP_HZ = 1
_AT_ONCE = 2**24  # samples; of a longer span, only the windows that are shown are read
_WINDOWS_AT_ONCE = 2**22  # samples of those
_LEAST_THINNED = 256  # samples that one keeps, so that its taper hides the ends of the filter
_MOST_TILES = 12  # a picture that spans more takes its noise from its own columns
_TILES_KEPT = 256
_MOST_WINDOWS_A_COLUMN = 8  # whose power is averaged, so that brief sounds show in a wide view
_MOST_COLUMNS_A_WINDOW = 8  # more would show nothing new, and are interpolated
_MOST_PADDING = 4
_ROWS_A_BIN = 2  # if a picture has more, the bins are made closer

_DEEPEST = 1e-8  # the floor is at least this share of the loudest power in the picture
_SILENCE = 1e-30  # a power that keeps logarithms finite
_DECIBELS_A_NEPER = 10 / log(10)

_HATCH_PERIOD = 10  # pixels, where there is no audio
_HATCH_GREY = 190


class Area(NamedTuple):
    """What a picture shows."""

    channel: int  # counted from 1
    start: float  # seconds
    end: float
    bottom_hz: float
    top_hz: float


class Size(NamedTuple):
    width: int  # pixels
    height: int


def checked_top(top_hz: float, sample_rate: int) -> float:
    """The top of a picture, as far as the recording reaches. One that is too low is an error."""
    if not top_hz >= _LOWEST_TOP_HZ:
        raise GputrackError(
            f"the top of the picture must be {_LOWEST_TOP_HZ} Hz or more, not {top_hz}"
        )
    return min(top_hz, sample_rate / 2)


class Renderer:
    """Draws one recording. Threads may share it, and with it the noise that it has measured."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._rate = recording.timeline.sample_rate
        self._floor_of_tile = lru_cache(_TILES_KEPT)(partial(floor_of_tile, recording))

    def picture(
        self, area: Area, look: Look, size: Size, only: tuple[Stretch, Sound] | None = None
    ) -> Image.Image:
        """In greys, with louder darker, and hatched where there is no audio.

        With `only`, just that stretch is drawn, from audio that has been read already.
        """
        stretches = [only[0]] if only else stretches_between(self.recording, area.start, area.end)
        most_columns = ceil(_MOST_COLUMNS_A_WINDOW * (area.end - area.start) / look.window)
        columns = min(size.width, max(2, most_columns))
        padding = size.height / ((area.top_hz - area.bottom_hz) * look.window * _ROWS_A_BIN)
        padding = min(ceil(padding), _MOST_PADDING)
        sound = only[1] if only else self._sound(area, look, stretches)
        if sound:
            spectra = _spectra_of_sound(sound, area, look.window, columns, padding)
        else:
            spectra = self._sampled_spectra(area, look.window, stretches, columns, padding)

        floor = self._floor(spectra, area, look, stretches)
        floor = np.maximum(floor, _DEEPEST * spectra.power.max() + _SILENCE)
        decibels = _DECIBELS_A_NEPER * np.log(spectra.power / floor + _SILENCE)
        picture = _resized(greys(decibels, look), spectra.bin_hz, area, size)
        return _hatched(picture, self._is_heard(stretches, _middles(area, size.width)))

    def _sound(self, area: Area, look: Look, stretches: list[Stretch]) -> Sound | None:
        """None if it is too long to read."""
        start = area.start - look.window
        end = area.end + look.window
        if (end - start) * self._rate > _AT_ONCE:
            return None
        return read_sound(self.recording, area.channel, stretches, start, end)

    def _sampled_spectra(
        self, area: Area, window: float, stretches: list[Stretch], columns: int, padding: int
    ) -> Spectra:
        """Of one window for each column."""
        times = _middles(area, columns)
        length = window_length(window, self._rate)
        thinning = max(1, min(int(PASSBAND * self._rate / area.top_hz), length // _LEAST_THINNED))
        length -= length % thinning
        windows = np.zeros((columns, length // thinning), np.float32)
        # A low voice has long windows, which would not all fit in memory at the full rate.
        step = max(1, _WINDOWS_AT_ONCE // length)
        for stretch in stretches:
            own = self._within(stretch, times)
            for first in range(own.start, own.stop, step):
                some = slice(first, min(first + step, own.stop))
                read = read_windows(self.recording, area.channel, stretch, times[some], length)
                windows[some] = thinned(read.ravel(), thinning).reshape(len(read), -1)
        return spectra_of(windows, self._rate / thinning, area.top_hz, padding)

    def _floor(
        self, spectra: Spectra, area: Area, look: Look, stretches: list[Stretch]
    ) -> np.ndarray:
        """The power of the noise, in a shape that divides the spectra's."""
        floor = np.empty_like(spectra.power)
        times = _middles(area, len(floor))
        tiles = [
            tiles_between(stretch, self._rate, look.window, area.start, area.end)
            for stretch in stretches[: _MOST_TILES + 1]
        ]
        if sum(map(len, tiles)) > _MOST_TILES:
            floor[:] = noise_in(spectra.power)
        else:
            floor[:] = np.inf  # until a stretch says otherwise
            for stretch, own_tiles in zip(stretches, tiles, strict=True):
                own = self._within(stretch, times)
                floor[own] = self._floor_at(spectra.hz, area, look, stretch, own_tiles)
        if look.is_flattened:
            return floor
        in_view = floor[:, int(area.bottom_hz / spectra.bin_hz) :]
        return np.median(in_view, axis=1, keepdims=True)

    def _floor_at(
        self, hz: np.ndarray, area: Area, look: Look, stretch: Stretch, tiles: list[range]
    ) -> np.ndarray:
        """The geometric mean over these tiles."""
        floors = [self._floor_of_tile(area.channel, stretch, tile, look.window) for tile in tiles]
        mean_log = np.mean([np.log(floor.power[0] + _SILENCE) for floor in floors], axis=0)
        return np.exp(np.interp(hz, floors[0].hz, mean_log))

    def _within(self, stretch: Stretch, times: np.ndarray) -> slice:
        return slice(*np.searchsorted(times * self._rate, [stretch.start, stretch.stop]))

    def _is_heard(self, stretches: list[Stretch], times: np.ndarray) -> np.ndarray:
        is_heard = np.zeros(len(times), bool)
        for stretch in stretches:
            is_heard[self._within(stretch, times)] = True
        return is_heard


def _middles(area: Area, columns: int) -> np.ndarray:
    """The time of each of so many columns."""
    return area.start + (np.arange(columns) + 0.5) * (area.end - area.start) / columns


def _spectra_of_sound(
    sound: Sound, area: Area, window: float, columns: int, padding: int
) -> Spectra:
    # Spectra are the dearest part of a picture, so they hold little more than is shown.
    sound = sound.down_to(area.top_hz / PASSBAND)
    half_windows_a_column = 2 * (area.end - area.start) / (columns * window)
    each = min(ceil(half_windows_a_column), _MOST_WINDOWS_A_COLUMN)
    windows = windows_of(sound, _middles(area, columns * each), window_length(window, sound.rate))
    power, bin_hz = spectra_of(windows, sound.rate, area.top_hz, padding)
    return Spectra(power.reshape(columns, each, -1).mean(axis=1), bin_hz)


def _resized(column_greys: np.ndarray, bin_hz: float, area: Area, size: Size) -> Image.Image:
    columns, bins = column_greys.shape
    # A bin's frequency lies at the middle of its row, so 0 Hz is half a row up.
    bottom, top = np.array([area.bottom_hz, area.top_hz]) / bin_hz + 0.5
    rows = np.full((max(bins, ceil(top)), columns), WHITE, np.uint8)
    rows[:bins] = column_greys.T
    picture = Image.fromarray(rows).resize(size, box=(0, bottom, columns, top))
    return picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)


def _hatched(picture: Image.Image, is_heard: np.ndarray) -> Image.Image:
    if is_heard.all():
        return picture
    pixels = np.array(picture)
    gaps = np.flatnonzero(~is_heard)
    is_line = (np.arange(picture.height)[:, None] + gaps) % _HATCH_PERIOD == 0
    pixels[:, gaps] = np.where(is_line, _HATCH_GREY, WHITE)
    return Image.fromarray(pixels)
