"""YIN (de Cheveigné and Kawahara), as Halkias and Ellis give it in their Eq. 8 and 9."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.single.base import FILTER_BYTES, EachVoice, Voice, VoiceSettings, band_passed

_FIRST_DIP = 0.1  # the first dip within this of the deepest is the period
_LEAST_PERIOD = 10  # samples; shorter ones fall between the lags
_PADDING = 32  # samples
_POINT_BYTES = 12  # for each point of the FFT, and again for each of the finer inverse one


@dataclass(frozen=True)
class YinSettings(VoiceSettings):
    window: float = 0.021
    threshold: float = 0.55  # of one less the normalised difference


class _Lags(NamedTuple):
    """How a frame is compared with itself."""

    finer: int  # lags in a sample
    shortest: int  # lags
    longest: int  # samples, as are the rest
    length: int  # that is compared
    size: int  # of the FFT

    @property
    def frame_bytes(self) -> int:
        return _POINT_BYTES * self.size * (1 + self.finer)


class Yin(EachVoice):
    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        clip = band_passed(clip, 0.9 * voice.low, 3 * voice.high)
        lags = self._lags(voice)
        period, depth = in_blocks(
            partial(_periods, clip, lags), len(clip.centres), lags.frame_bytes
        )
        return lags.finer * clip.rate / period * (1 - depth > self.settings.threshold), 1 - depth

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        return FILTER_BYTES * samples + block_bytes(frames, self._lags(voice).frame_bytes)

    def _lags(self, voice: Voice) -> _Lags:
        finer = int(np.ceil(_LEAST_PERIOD * voice.high / self.rate))
        shortest = max(2, int(finer * self.rate / voice.high))
        longest = int(self.rate / voice.low) + 2
        length = max(round(self.settings.window * self.rate), longest)
        size = fft.next_fast_len(length + longest + _PADDING, real=True)
        return _Lags(finer, shortest, longest, length, size)


def _periods(clip: CellAudio, lags: _Lags, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    finer, shortest, longest, length, size = lags
    frames = clip.windows(length + longest, rows)
    spectra = fft.rfft(frames, size) * fft.rfft(frames[:, :length], size).conj()
    products = finer * fft.irfft(spectra, finer * size)[:, : finer * longest]
    return _dips(frames, length, products, finer, shortest)


@kernel
def _dips(
    frames: np.ndarray, length: int, products: np.ndarray, finer: int, shortest: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's period, in steps of 1 / finer samples, and the normalised difference there."""
    lags = products.shape[1]
    period, depth = np.ones(len(frames)), np.ones(len(frames))
    raw, normalised = np.zeros(lags), np.ones(lags)
    for row in range(len(frames)):
        x = frames[row]
        own = np.sum(x[:length].astype(np.float64) ** 2)
        shifted, running = own, 0.0
        for lag in range(1, lags):
            whole = (lag - 1) // finer
            shifted += (x[whole + length] ** 2 - x[whole] ** 2) / finer
            raw[lag] = max(own + shifted - 2 * products[row, lag], 0.0)
            running += raw[lag]
            normalised[lag] = raw[lag] * lag / running if running > 0 and own > 0 else 1.0
        enough = normalised[shortest : lags - 1].min() + _FIRST_DIP
        for lag in range(shortest, lags - 1):
            if normalised[lag] < enough and normalised[lag] <= normalised[lag + 1]:
                bend = raw[lag - 1] + raw[lag + 1] - 2 * raw[lag]
                shift = 0.5 * (raw[lag - 1] - raw[lag + 1]) / bend if bend > 0 else 0.0
                period[row], depth[row] = lag + min(max(shift, -1.0), 1.0), normalised[lag]
                break
    return period, depth
