"""Design of the polyphase filters that every back end applies."""

from functools import lru_cache
from math import ceil, gcd

import numpy as np

from gputrack.kernels.specs import Resampler

PASSBAND = 0.42  # of the lower rate; aliases stay out of it
_HALF_LENGTH = 12  # samples of the lower rate
_KAISER_BETA = 6.0  # about 63 dB


@lru_cache(maxsize=8)
def design_resampler(from_rate: int, to_rate: int) -> Resampler:
    """A windowed-sinc filter with no delay."""
    common = gcd(from_rate, to_rate)
    up, down = to_rate // common, from_rate // common
    if up == down:
        return Resampler(1, 1, 0, np.array([[1, 0, 0, 0]], np.float32))
    stretch = max(1.0, down / up)
    half = 2 * ceil(_HALF_LENGTH * stretch / 2)
    distance = np.arange(1 - half, half + 1) - np.arange(up)[:, None] / up
    taps = np.sinc(distance / stretch) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    # Phases of unequal gain would turn a DC offset into tones.
    taps /= taps.sum(axis=1, keepdims=True)
    return Resampler(up, down, half - 1, taps.astype(np.float32))


def full_scale(dtype: np.dtype) -> float:
    """The sample value that stands for 1.0."""
    return 2.0 ** (8 * dtype.itemsize - 1) if dtype.kind == "i" else 1.0
