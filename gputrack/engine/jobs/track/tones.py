"""A rough search for the clearest tone in some audio, at any pitch and with no settings.

It serves to explain why a tracker found nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gputrack.kernels.windows import hann

_WINDOWS = (0.004, 0.04, 0.5)  # seconds: for bats, for most animals, and for baleen whales
_SMOOTHED_FRAMES = 3  # over which power is averaged
_BESIDE = 4  # bins from a peak to those that it must stand above
_SHORTEST_WINDOW = 8 * _BESIDE  # samples, so that some bins have such neighbours on both sides
_BACKGROUND_QUANTILE = 0.2  # of a bin's power over time, which is taken as its usual power
_LEAST_PROMINENCE = 30.0  # a power ratio that noise does not reach
_LEAST_SHARE_OF_LOUDEST = 1e-7  # in power; fainter peaks may be rounding error
_LEAST_HARMONIC_SHARE = 0.03  # of the clearest band's power; a fainter band may be another sound


class ClearTone(NamedTuple):
    """A moment at which a band stands out. Of several tones, the greatest is the clearest."""

    prominence: float  # a power ratio
    time: float  # seconds
    hz: float  # of the lowest strong band, which is taken for the fundamental


def clearest_tones(samples: np.ndarray, rate: int, start: float) -> list[ClearTone]:
    """The clearest tone, if there is one, at each of three lengths of window.

    `samples` are of one channel, at `rate` Hz, and the first of them is at `start` seconds.
    """
    tones = (_clearest_tone(samples, rate, start, window) for window in _WINDOWS)
    return [tone for tone in tones if tone is not None]


def _clearest_tone(samples: np.ndarray, rate: int, start: float, window: float) -> ClearTone | None:
    from scipy import fft  # only now, as it takes long to import and most runs need none

    length = fft.next_fast_len(max(round(window * rate), _SHORTEST_WINDOW), real=True)
    if len(samples) < length * _SMOOTHED_FRAMES:
        return None
    step = length // 2
    power = _smoothed_power(samples, length, step)
    prominence = _prominence(power)

    frame = int(prominence.max(axis=1).argmax())
    inner_bin = _lowest_strong_peak(power[frame, _BESIDE:-_BESIDE], prominence[frame])
    if inner_bin is None:
        return None
    return ClearTone(
        prominence=float(prominence[frame].max()),
        time=start + (frame * step + length) / rate,
        hz=(inner_bin + _BESIDE) * rate / length,
    )


def _smoothed_power(samples: np.ndarray, length: int, step: int) -> np.ndarray:
    """A spectrogram of shape (frame, bin)."""
    from scipy import fft  # only now, as it takes long to import and most runs need none

    frames = sliding_window_view(samples, length)[::step]
    power = np.abs(fft.rfft(frames * hann(length))).astype(float) ** 2
    return sliding_window_view(power, _SMOOTHED_FRAMES, axis=0).mean(axis=-1)


def _prominence(power: np.ndarray) -> np.ndarray:
    """How far each bin stands over both its own usual power and the bins beside it.

    Only the inner bins have a value: `_BESIDE` are left out at each end.
    """
    inner = power[:, _BESIDE:-_BESIDE]
    beside = np.maximum(power[:, : -2 * _BESIDE], power[:, 2 * _BESIDE :])
    usual = np.quantile(inner, _BACKGROUND_QUANTILE, axis=0)
    least = _LEAST_SHARE_OF_LOUDEST * power.max() + np.finfo(float).tiny
    return inner / np.maximum(np.maximum(beside, usual), least)


def _lowest_strong_peak(power: np.ndarray, prominence: np.ndarray) -> int | None:
    """In one frame, the bin at the top of the lowest band that is prominent and not too faint."""
    is_strong = power >= _LEAST_HARMONIC_SHARE * power[prominence.argmax()]
    bins = np.flatnonzero((prominence >= _LEAST_PROMINENCE) & is_strong)
    if not len(bins):
        return None
    foot = bins[0]
    return int(foot + prominence[foot : foot + _BESIDE].argmax())
