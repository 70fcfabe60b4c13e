"""Plain spectrograms of a clip, and its noise spectrum."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.kernels.windows import hann
from gputrack.trackers.framing.blocks import in_blocks
from gputrack.trackers.framing.cells import CellAudio

_QUANTILE = 0.3
_POINT_BYTES = (
    16  # for each point of an FFT: the window, its padded copy, the spectrum and its power
)
TINY = np.float32(1e-30)


class Transform(NamedTuple):
    """The FFT of a frame under a Hann window."""

    length: int  # of the window, in samples
    size: int  # with padding
    bin_hz: float

    @classmethod
    def of(cls, rate: int, window: float, padding: int = 1) -> "Transform":
        length = 2 * round(window * rate / 2)
        size = fft.next_fast_len(padding * length, real=True)
        return cls(length, size, rate / size)

    @property
    def frame_bytes(self) -> int:
        return _POINT_BYTES * self.size

    def power(self, clip: CellAudio, rows: slice) -> np.ndarray:
        """(frame, bin), for a block of the clip's frames."""
        frames = clip.windows(self.length, rows)
        frames -= frames.mean(axis=1, keepdims=True)
        frames *= hann(self.length)
        return np.abs(fft.rfft(frames, self.size)) ** 2


def power_spectra(
    clip: CellAudio, window: float, padding: int = 1, bins: slice = slice(None)
) -> tuple[np.ndarray, float]:
    """(frame, bin), and the width of a bin in Hz."""
    transform = Transform.of(clip.rate, window, padding)
    [power] = in_blocks(
        lambda rows: [transform.power(clip, rows)[:, bins]],
        len(clip.centres),
        transform.frame_bytes,
    )
    return power, transform.bin_hz


def noise_spectrum(power: np.ndarray) -> np.ndarray:
    """The 30th percentile of each bin, corrected to the mean by Eq. 1 of Johansson and White."""
    some = power[:: 1 + len(power) // 2000]
    some = some[some.any(axis=1)] if some.any() else some  # digital silence is no noise
    rank = int(_QUANTILE * (len(some) - 1))
    return np.partition(some, rank, axis=0)[rank] / np.float32(-np.log(1 - _QUANTILE)) + TINY


def vertex(values: np.ndarray, rows: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The fractional bins at which parabolas through these peaks have their tops."""
    bins = np.clip(bins, 1, values.shape[1] - 2)
    below, here, above = (values[rows, bins + step].astype(float) for step in (-1, 0, 1))
    return bins + np.clip(
        0.5 * (above - below) / np.maximum(2 * here - below - above, 1e-12), -0.5, 0.5
    )
