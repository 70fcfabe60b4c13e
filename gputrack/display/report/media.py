"""A call's picture and sound."""

from pathlib import Path

import numpy as np
import soundfile
from PIL import Image
from scipy import fft
from scipy.signal import resample_poly

from gputrack.display.spectrogram import SHORTEST_WINDOW, decibels
from gputrack.kernels.windows import hann

WIDTH = 360  # pixels
HEIGHT = 200
_JPEG_QUALITY = 75

# The greys.
_WHITE = 255
_SAMPLED_COLUMNS = slice(None, None, 4)  # enough to find the percentiles from
_QUIET_PERCENTILE = 45  # is white
_LOUD_PERCENTILE = 99.8  # is nearly black
_BLACK_ABOVE_LOUD_DB = 6
_WIDEST_RANGE_DB = 65
_NARROWEST_RANGE_DB = 28  # so that noise alone stays pale

_PLAYED_RATE = 48_000  # faster audio is brought down to between this and twice it
_PLAYED_PEAK = 0.9  # of full scale
_SILENCE = 1e-20  # a peak that keeps silence from being divided by 0


def write_picture(path: Path, samples: np.ndarray, rate: int, window: float, top_hz: float) -> None:
    """A spectrogram of all the samples, from 0 Hz to `top_hz`. `window` is in seconds."""
    length = max(SHORTEST_WINDOW, round(window * rate))
    size = fft.next_fast_len(length, real=True)
    centres = ((np.arange(WIDTH) + 0.5) * len(samples) / WIDTH).astype(int)
    padded = np.pad(samples - samples.mean(), (length // 2, length))
    frames = np.lib.stride_tricks.sliding_window_view(padded, length)[centres] * hann(length)
    top_bin = top_hz * size / rate
    levels = decibels(fft.rfft(frames, size)[:, : int(top_bin) + 2])

    # A bin's frequency lies at the middle of its row, so the picture spans from half a row up.
    rows = np.pad(_greys(levels).T, ((0, 1), (0, 0)), "edge").astype(np.uint8)
    picture = Image.fromarray(rows).resize((WIDTH, HEIGHT), box=(0, 0.5, WIDTH, top_bin + 0.5))
    picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(path, quality=_JPEG_QUALITY)


def _greys(levels: np.ndarray) -> np.ndarray:
    quiet, loud = np.percentile(levels[_SAMPLED_COLUMNS], [_QUIET_PERCENTILE, _LOUD_PERCENTILE])
    quiet = max(quiet, loud - _WIDEST_RANGE_DB)
    white_to_black = max(loud - quiet + _BLACK_ABOVE_LOUD_DB, _NARROWEST_RANGE_DB)
    return _WHITE * np.clip(1 - (levels - quiet) / white_to_black, 0, 1)


def write_sound(path: Path, samples: np.ndarray, rate: int) -> None:
    """A WAV file near full scale, so that faint calls can be heard."""
    down = max(1, rate // _PLAYED_RATE)
    played = resample_poly(samples - samples.mean(), 1, down)
    played = _PLAYED_PEAK * played / max(np.abs(played).max(), _SILENCE)
    with path.open("wb") as file:
        soundfile.write(file, played, rate // down, "PCM_16", format="WAV")
