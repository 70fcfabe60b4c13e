"""The sidewinder of Deecke et al., as Shapiro and Wang (2009) describe it: the spacing of bands."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from gputrack.errors import unknown
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, Transform, vertex
from gputrack.trackers.single.base import EachVoice, Voice, VoiceSettings
from gputrack.trackers.single.peak import without_outliers

_VARIANTS = ["autocovariance", "cepstrum"]
_TRANSFORMS = 2  # of a frame: its spectrum, and that of the spectrum


@dataclass(frozen=True)
class SidewinderSettings(VoiceSettings):
    window: float = 0.021
    threshold: float = 0.2  # the autocovariance at f0, over that at 0
    variant: str = "autocovariance"


class Sidewinder(EachVoice):
    def __init__(
        self, settings: SidewinderSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        if settings.variant not in _VARIANTS:
            raise unknown("variant", settings.variant, _VARIANTS)
        super().__init__(settings, sample_rate, components)
        self._transform = Transform.of(self.rate, settings.window, padding=2)
        self._frame_bytes = _TRANSFORMS * self._transform.frame_bytes

    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        spacings = partial(self._spacings, clip, voice)
        f0, score = in_blocks(spacings, len(clip.centres), self._frame_bytes)
        score = median_filter(score, 5)
        return without_outliers(f0) * (score > self.settings.threshold), 2 * score

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        return block_bytes(frames, self._frame_bytes)

    def _spacings(
        self, clip: CellAudio, voice: Voice, block: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """The spacing of each frame's bands in Hz, and its score."""
        power = self._transform.power(clip, block)
        bin_hz = self._transform.bin_hz
        top = min(max(4 * voice.high, 4000), 0.45 * clip.rate)
        spectra = np.sqrt(
            power[:, int(min(0.8 * voice.low, top / 4) / bin_hz) : int(top / bin_hz) + 4]
        )
        spectra -= spectra.mean(axis=1, keepdims=True)
        size = fft.next_fast_len(2 * spectra.shape[1], real=True)
        transform = np.abs(fft.rfft(spectra, size)) ** 2
        covariance = fft.irfft(transform, size)
        sequence = covariance
        if self.settings.variant == "cepstrum":
            sequence = fft.irfft(
                np.log(transform + 1e-3 * transform.max(1, keepdims=True) + TINY), size
            )
        first = max(2, int(voice.low / bin_hz))
        lags = np.arange(first, max(first, min(int(voice.high / bin_hz) + 1, size // 2)) + 1)
        here = sequence[:, lags]
        is_peak = (here > sequence[:, lags - 1]) & (here >= sequence[:, lags + 1])
        best = lags[np.where(is_peak, here, -np.inf).argmax(axis=1)]
        rows = np.arange(len(power))
        score = covariance[rows, best] / (covariance[:, 0] + TINY)
        return vertex(sequence, rows, best) * bin_hz, score
