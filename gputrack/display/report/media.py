"""A call's picture and sound."""

import wave
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy import fft

from gputrack.display.report.thinning import thinned
from gputrack.display.spectrogram import SHORTEST_WINDOW, decibels
from gputrack.kernels.resampling import PASSBAND, full_scale
from gputrack.kernels.windows import hann

WIDTH = 360  # pixels
HEIGHT = 200
_JPEG_QUALITY = 75

# The greys.
_WHITE = 255
_SAMPLED_COLUMNS = slice(None, None, 4)  # enough to find the quantiles from
_QUIET_QUANTILE = 0.45  # is white
_LOUD_QUANTILE = 0.998  # is nearly black
_BLACK_ABOVE_LOUD_DB = 6
_WIDEST_RANGE_DB = 65
_NARROWEST_RANGE_DB = 28  # so that noise alone stays pale

_PLAYED_RATE = 48_000  # faster audio is brought down to between this and twice it
_PLAYED_TYPE = np.dtype(np.int16)
_PLAYED_PEAK = 0.9  # of full scale
_SILENCE = 1e-20  # a peak that keeps silence from being divided by 0

_taper = cache(hann)


class _Sound(NamedTuple):
    samples: np.ndarray  # float32, with a mean of 0
    rate: float  # Hz

    def down_to(self, least_rate: float) -> "_Sound":
        """At the lowest whole fraction of its rate that is no less, or else as it is."""
        factor = max(1, int(self.rate / least_rate))
        return _Sound(thinned(self.samples, factor), self.rate / factor)


def write_media(stem: Path, samples: np.ndarray, rate: int, window: float, top_hz: float) -> None:
    """Write the JPEG and the WAV file of one call.

    Parameters
    ----------
    stem
        Their path without an ending.
    samples, rate
        All that is shown and played, as float32, and its rate in Hz.
    window
        Of the spectrogram, in seconds.
    top_hz
        The spectrogram runs from 0 Hz to this.
    """
    recorded = _Sound(samples - samples.mean(), rate)
    played = recorded.down_to(_PLAYED_RATE)
    _write_sound(stem.with_suffix(".wav"), played)

    # Spectra are the dearest part of a report, so they hold little more than is shown.
    least_rate = top_hz / PASSBAND
    shown = (played if played.rate >= least_rate else recorded).down_to(least_rate)
    _write_picture(stem.with_suffix(".jpg"), shown, window, top_hz)


def _write_picture(path: Path, sound: _Sound, window: float, top_hz: float) -> None:
    samples, rate = sound
    length = max(SHORTEST_WINDOW, round(window * rate))
    size = fft.next_fast_len(length, real=True)
    centres = ((np.arange(WIDTH) + 0.5) * len(samples) / WIDTH).astype(int)
    frames = sliding_window_view(np.pad(samples, (length // 2, length)), length)[centres]
    frames *= _taper(length)
    top_bin = top_hz * size / rate
    levels = decibels(fft.rfft(frames, size)[:, : int(top_bin) + 2])

    # A bin's frequency lies at the middle of its row, so the picture spans from half a row up.
    greys = _greys(levels).T
    rows = np.concatenate([greys, greys[-1:]])
    picture = Image.fromarray(rows).resize((WIDTH, HEIGHT), box=(0, 0.5, WIDTH, top_bin + 0.5))
    picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(path, "JPEG", quality=_JPEG_QUALITY)


def _greys(levels: np.ndarray) -> np.ndarray:
    """A byte for each level in dB."""
    ranked = np.sort(levels[_SAMPLED_COLUMNS], axis=None)
    loud = float(ranked[int(_LOUD_QUANTILE * len(ranked))])
    quiet = max(float(ranked[int(_QUIET_QUANTILE * len(ranked))]), loud - _WIDEST_RANGE_DB)
    white_to_black = max(loud - quiet + _BLACK_ABOVE_LOUD_DB, _NARROWEST_RANGE_DB)
    black = quiet + white_to_black
    return np.clip((black - levels) * (_WHITE / white_to_black), 0, _WHITE).astype(np.uint8)


def _write_sound(path: Path, sound: _Sound) -> None:
    """A WAV file near full scale, so that faint calls can be heard."""
    peak = max(float(np.abs(sound.samples).max()), _SILENCE)
    gain = _PLAYED_PEAK * full_scale(_PLAYED_TYPE) / peak
    with path.open("wb") as file, wave.open(file, "wb") as writer:
        writer.setnchannels(1)
        writer.setsampwidth(_PLAYED_TYPE.itemsize)
        writer.setframerate(int(sound.rate))
        writer.writeframes(np.rint(sound.samples * gain).astype(_PLAYED_TYPE).data)
