"""What a recorder may do to a sound: cut off its high frequencies, or compress it with loss."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gputrack.simulation.dice import Dice

_ROLL_OFF_SHARE = 0.05  # of the cut-off frequency, over which the low-pass filter closes
_STOP_GAIN = 1e-3  # of what it lets through above that

# The codec's frames are twice as long as its hop, and each has as many bins as the hop has samples.
_HOP = 1024
_BINS_PER_BAND = 16
_BANDS = _HOP // _BINS_PER_BAND


def low_passed(sound: np.ndarray, top_hz: float, rate: int) -> np.ndarray:
    """The sound with all that lies above `top_hz` made 60 dB weaker."""
    size = fft.next_fast_len(len(sound), real=True)
    below_top_hz = top_hz - fft.rfftfreq(size, 1 / rate)
    gain = np.clip(below_top_hz / (_ROLL_OFF_SHARE * top_hz), _STOP_GAIN, 1).astype(np.float32)
    return fft.irfft(fft.rfft(sound, size) * gain, size)[: len(sound)]


def encoded(dice: Dice, sound: np.ndarray, top_hz: float, rate: int) -> np.ndarray:
    """The sound after a lossy codec, which keeps only the strongest bins of each band and frame.

    `top_hz` is the highest frequency that the sound holds. The codec may stop short of it.
    """
    # The squares of this taper add up to 1, so it is applied both before and after the transform.
    taper = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP)).astype(np.float32)
    padded = np.pad(sound, (_HOP, 2 * _HOP - len(sound) % _HOP))
    frames = sliding_window_view(padded, 2 * _HOP)[::_HOP] * taper
    bins = fft.rfft(frames)[:, :_HOP].reshape(len(frames), _BANDS, _BINS_PER_BAND)

    _drop_weak_bins(dice, bins)
    if dice.chance(0.6):
        _starve_high_bands(dice, bins, top_hz, rate)

    frames = fft.irfft(bins.reshape(len(frames), _HOP), 2 * _HOP) * taper
    decoded = (frames[1:, :_HOP] + frames[:-1, _HOP:]).ravel()[: len(sound)]
    hiss_share = dice.log_between(1e-4, 1e-2)
    return decoded + sound.std() * hiss_share * dice.noise(len(sound))


def _drop_weak_bins(dice: Dice, bins: np.ndarray) -> None:
    """Zero what is below a share of its band's mean, in bins of shape (frame, band, bin)."""
    lowest_band_share = dice.between(0, 0.8)
    highest_band_share = dice.between(0.8, 2.5)
    shares = np.linspace(lowest_band_share, highest_band_share, _BANDS)[:, None]
    level = np.abs(bins)
    bins[level < shares * level.mean(axis=2, keepdims=True)] = 0


def _starve_high_bands(dice: Dice, bins: np.ndarray, top_hz: float, rate: int) -> None:
    """Zero the highest bands, except that the first few come back when there are bits to spare."""
    frame_count = len(bins)
    edge_hz = dice.between(0.7, 0.92) * top_hz
    first_band = int(edge_hz / (rate / 2) * _BANDS)
    band_count = _BANDS - first_band

    lots = dice.fractions(frame_count, band_count)
    spare_chance = dice.log_between(0.03, 0.6)
    frames_per_lot = dice.count(1, 6)
    has_spare_bits = np.repeat(lots < spare_chance, frames_per_lot, axis=0)[:frame_count]
    returning_bands = dice.count(1, 4)
    is_kept = has_spare_bits & (np.arange(band_count) < returning_bands)
    bins[:, first_band:] *= is_kept[..., None]
