"""A call's picture and sound."""

from pathlib import Path

import numpy as np
import soundfile
from PIL import Image
from scipy import fft
from scipy.signal import resample_poly

from gputrack.kernels.windows import hann

WIDTH, HEIGHT = 360, 200
_PLAYED_RATE = 48_000  # faster audio is brought down to between this and twice it


def write_picture(path: Path, samples: np.ndarray, rate: int, window: float, top_hz: float) -> None:
    length = max(16, round(window * rate))
    size = fft.next_fast_len(length, real=True)
    centres = ((np.arange(WIDTH) + 0.5) * len(samples) / WIDTH).astype(int)
    padded = np.pad(samples - samples.mean(), (length // 2, length))
    frames = np.lib.stride_tricks.sliding_window_view(padded, length)[centres] * hann(length)
    rows = top_hz * size / rate
    levels = 20 * np.log10(np.abs(fft.rfft(frames, size)[:, : int(rows) + 2]) + 1e-12)
    quiet, loud = np.percentile(levels[::4], [45, 99.8])
    quiet = max(quiet, loud - 65)
    shades = 255 * np.clip(1 - (levels - quiet) / max(loud - quiet + 6, 28), 0, 1)
    shades = np.pad(shades.T, ((0, 1), (0, 0)), "edge").astype(np.uint8)
    picture = Image.fromarray(shades).resize((WIDTH, HEIGHT), box=(0, 0.5, WIDTH, rows + 0.5))
    picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(path, quality=75)


def write_sound(path: Path, samples: np.ndarray, rate: int) -> None:
    """At full scale, so that faint calls can be heard."""
    down = max(1, rate // _PLAYED_RATE)
    played = resample_poly(samples - samples.mean(), 1, down)
    with path.open("wb") as file:
        soundfile.write(
            file,
            0.9 * played / max(np.abs(played).max(), 1e-20),
            rate // down,
            "PCM_16",
            format="WAV",
        )
