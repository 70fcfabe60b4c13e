"""YIN (de Cheveigné and Kawahara), as Halkias and Ellis give it in their Eq. 8 and 9.

The period is the lag at which a frame differs least from a later copy of itself.
"""

from dataclasses import dataclass
from functools import partial
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import allocator, kernel
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.single.band_pass import FILTER_BYTES, band_passed
from gputrack.trackers.single.base import EachVoice, VoiceEstimate, VoiceRange, VoiceSettings

# The period is the first dip that comes within this of the deepest normalised difference.
# Raising it favours higher octaves.
_DIP_TOLERANCE = 0.1
_LEAST_PERIOD = 10  # lags; they are made finer than samples until the shortest period has so many
_PADDING = 32  # samples of zeros, at least, after a frame in its FFT
_POINT_BYTES = 12  # for each point of the FFT, and again for each of the finer inverse one


@dataclass(frozen=True)
class YinSettings(VoiceSettings):
    """The settings of `yin`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    window
        Seconds of audio that are compared with a later copy, and at least the longest period.
        Raising it steadies f0 in noise, and blurs sweeps.
    threshold
        How periodic a voiced frame must be, from 0 to 1: one less the normalised difference at its
        period. Raising it voices fewer frames.
    """

    window: float = 0.021
    threshold: float = 0.55


class _Lags(NamedTuple):
    """How a frame is compared with itself."""

    per_sample: int  # lags in one sample
    shortest_lag: int  # the shortest period, in lags
    longest_period: int  # samples
    length: int  # samples that are compared
    lead: int  # of them before a frame's time, so that it lies amid them and their usual copy
    fft_size: int

    @property
    def frame_bytes(self) -> int:
        return _POINT_BYTES * self.fft_size * (1 + self.per_sample)


class Yin(EachVoice):
    """The method `yin`."""

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        audio = band_passed(audio, voice, top_hz=self.harmonics * voice.high)
        lags = self._lags(voice)
        periods = partial(_periods, audio, lags)
        period, difference = in_blocks(periods, len(audio.centres), lags.frame_bytes)
        f0 = lags.per_sample * audio.rate / period
        periodicity = 1 - difference
        return VoiceEstimate(f0 * (periodicity > self.settings.threshold), periodicity)

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        return FILTER_BYTES * samples + block_bytes(frames, self._lags(voice).frame_bytes)

    def _lags(self, voice: VoiceRange) -> _Lags:
        per_sample = ceil(_LEAST_PERIOD * voice.high / self.rate)
        longest_period = int(self.rate / voice.low) + 2
        length = max(round(self.settings.window * self.rate), longest_period)
        usual_period = self.rate / sqrt(voice.low * voice.high)
        return _Lags(
            per_sample=per_sample,
            shortest_lag=max(2, int(per_sample * self.rate / voice.high)),
            longest_period=longest_period,
            length=length,
            lead=round((length + usual_period) / 2),
            fft_size=fft.next_fast_len(length + longest_period + _PADDING, real=True),
        )


def _periods(audio: CellAudio, lags: _Lags, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """For a block of frames: each one's period in lags, and the normalised difference there."""
    span = lags.length + lags.longest_period
    windows = audio.windows(span, rows, lags.lead)
    heads = windows[:, : lags.length]
    cross_spectra = fft.rfft(windows, lags.fft_size) * fft.rfft(heads, lags.fft_size).conj()
    # A longer inverse transform gives the correlation between whole samples too.
    correlations = fft.irfft(cross_spectra, lags.per_sample * lags.fft_size)
    correlations = lags.per_sample * correlations[:, : lags.per_sample * lags.longest_period]
    return _first_dips(windows, correlations, lags)


@kernel
def _first_dips(
    windows: np.ndarray, correlations: np.ndarray, lags: _Lags
) -> tuple[np.ndarray, np.ndarray]:
    """As `_periods`, from the samples and their correlations of shape (frame, lag)."""
    frames, lag_count = correlations.shape
    period = np.ones(frames)
    difference = np.ones(frames)
    raw = np.zeros(lag_count)
    normalised = np.ones(lag_count)
    for row in range(frames):
        _fill_differences(windows[row], correlations[row], lags, raw, normalised)
        deep_enough = normalised[lags.shortest_lag : lag_count - 1].min() + _DIP_TOLERANCE
        for lag in range(lags.shortest_lag, lag_count - 1):
            if normalised[lag] < deep_enough and normalised[lag] <= normalised[lag + 1]:
                period[row] = lag + _to_bottom(raw[lag - 1], raw[lag], raw[lag + 1])
                difference[row] = normalised[lag]
                break
    return period, difference


@allocator
def _fill_differences(
    samples: np.ndarray,
    correlation: np.ndarray,
    lags: _Lags,
    raw: np.ndarray,
    normalised: np.ndarray,
) -> None:
    """Fill `raw` with one frame's squared difference at each lag.

    `normalised` gets that difference over its own mean up to the lag, or 1 in silence.
    """
    energy = np.sum(samples[: lags.length].astype(np.float64) ** 2)
    shifted_energy = energy
    total = 0.0
    for lag in range(1, len(raw)):
        leaving = (lag - 1) // lags.per_sample
        entering = leaving + lags.length
        shifted_energy += (samples[entering] ** 2 - samples[leaving] ** 2) / lags.per_sample
        raw[lag] = max(energy + shifted_energy - 2 * correlation[lag], 0.0)
        total += raw[lag]
        normalised[lag] = raw[lag] * lag / total if total > 0 and energy > 0 else 1.0


@allocator
def _to_bottom(before: float, here: float, after: float) -> float:
    """The lags from the middle value to the bottom of a parabola through all three, up to one."""
    curvature = before + after - 2 * here
    shift = 0.5 * (before - after) / curvature if curvature > 0 else 0.0
    return min(max(shift, -1.0), 1.0)
