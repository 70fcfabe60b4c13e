"""The sidewinder of Deecke et al., as Shapiro and Wang (2009) describe it.

A pulsed call's bands lie f0 apart. So each spectrum is treated as a signal, and its period is f0.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from gputrack.errors import unknown
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, Transform, vertex
from gputrack.trackers.single.base import (
    TOP_SHARE,
    EachVoice,
    VoiceEstimate,
    VoiceRange,
    VoiceSettings,
)
from gputrack.trackers.single.medians import running_median, without_outliers

_VARIANTS = ["autocovariance", "cepstrum"]

# The part of the spectrum in which bands are sought.
_LOW_EDGE = 0.8  # it begins at this times the lowest f0
_HARMONICS = 4  # it holds this many harmonics of the highest f0, and spans at least this ratio
_LEAST_TOP_HZ = 4000
_SPARE_BINS = 4  # beyond its top

_SHORTEST_LAG = 2  # bins
_CEPSTRUM_FLOOR = 1e-3  # share of its largest value that is added before taking the logarithm
_SURE_SCORE = 0.5  # at which confidence reaches 1
_TRANSFORMS = 2  # of each frame: its spectrum, and the spectrum of that


@dataclass(frozen=True)
class SidewinderSettings(VoiceSettings):
    """The settings of `sidewinder`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it resolves closer bands, and blurs sweeps.
    threshold
        The least autocovariance of the spectrum at a lag of f0, as a share of that at no lag.
        Raising it voices fewer frames.
    variant
        Whether f0 is the highest peak of the spectrum's "autocovariance", or of its "cepstrum".
    """

    window: float = 0.021
    threshold: float = 0.2
    variant: str = "autocovariance"


class Sidewinder(EachVoice):
    """The method `sidewinder`."""

    def __init__(
        self, settings: SidewinderSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        if settings.variant not in _VARIANTS:
            raise unknown("variant", settings.variant, _VARIANTS)
        super().__init__(settings, sample_rate, components)
        self._transform = Transform.of(self.rate, settings.window, padding=2)
        self._frame_bytes = _TRANSFORMS * self._transform.frame_bytes

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        spacings = partial(self._spacings, audio, voice)
        f0, score = in_blocks(spacings, len(audio.centres), self._frame_bytes)
        score = running_median(score)
        is_voiced = score > self.settings.threshold
        return VoiceEstimate(without_outliers(f0) * is_voiced, score / _SURE_SCORE)

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        return block_bytes(frames, self._frame_bytes)

    def _spacings(
        self, audio: CellAudio, voice: VoiceRange, block: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """The spacing of each frame's bands in Hz, and its score in the unit of `threshold`."""
        spectra = np.sqrt(self._transform.power(audio, block)[:, self._bins(voice)])
        spectra -= spectra.mean(axis=1, keepdims=True)
        size = fft.next_fast_len(2 * spectra.shape[1], real=True)
        ripple_power = np.abs(fft.rfft(spectra, size)) ** 2
        covariance = fft.irfft(ripple_power, size)
        if self.settings.variant == "cepstrum":
            floor = _CEPSTRUM_FLOOR * ripple_power.max(axis=1, keepdims=True)
            by_lag = fft.irfft(np.log(ripple_power + floor + TINY), size)
        else:
            by_lag = covariance

        best = _highest_peaks(by_lag, self._lags(voice, size))
        rows = np.arange(len(spectra))
        score = covariance[rows, best] / (covariance[:, 0] + TINY)
        return vertex(by_lag, rows, best) * self._transform.bin_hz, score

    def _bins(self, voice: VoiceRange) -> slice:
        """The part of the spectrum in which bands are sought."""
        top_hz = min(max(_HARMONICS * voice.high, _LEAST_TOP_HZ), TOP_SHARE * self.rate)
        bottom_hz = min(_LOW_EDGE * voice.low, top_hz / _HARMONICS)
        bin_hz = self._transform.bin_hz
        return slice(int(bottom_hz / bin_hz), int(top_hz / bin_hz) + _SPARE_BINS)

    def _lags(self, voice: VoiceRange, size: int) -> np.ndarray:
        """The spacings, in bins, that the voice may have and an FFT of this size can show."""
        bin_hz = self._transform.bin_hz
        first = max(_SHORTEST_LAG, int(voice.low / bin_hz))
        last = min(int(voice.high / bin_hz) + 1, size // 2)
        return np.arange(first, max(first, last) + 1)


def _highest_peaks(by_lag: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """For each row, which of the lags has the highest local maximum, or else the first lag."""
    here = by_lag[:, lags]
    is_peak = (here > by_lag[:, lags - 1]) & (here >= by_lag[:, lags + 1])
    return lags[np.where(is_peak, here, -np.inf).argmax(axis=1)]
