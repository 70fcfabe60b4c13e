"""Design of the polyphase filters that every back end applies."""

from functools import lru_cache
from math import ceil, gcd

import numpy as np

from gputrack.kernels.specs import Resampler

PASSBAND = 0.42  # the share of the lower rate up to which a resampled signal is free of aliases
HALF_LENGTH = 12  # of a filter, in samples of the lower rate
_KAISER_BETA = 6.0  # of its window, which holds aliases about 63 dB down


@lru_cache(maxsize=8)
def design_resampler(from_rate: int, to_rate: int) -> Resampler:
    """A windowed-sinc filter with no delay, between two rates in Hz. Equal rates give a copy."""
    common = gcd(from_rate, to_rate)
    up = to_rate // common
    down = from_rate // common
    if up == down:
        return Resampler(up=1, down=1, lead=0, taps=np.array([[1, 0, 0, 0]], np.float32))

    period = max(1.0, down / up)  # of the lower rate, in input samples
    half = 2 * ceil(HALF_LENGTH * period / 2)  # even, so that the taps are a multiple of 4
    phases = np.arange(up)[:, None] / up
    distance = np.arange(1 - half, half + 1) - phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    taps = np.sinc(distance / period) * window
    # Phases of unequal gain would turn a DC offset into tones.
    taps /= taps.sum(axis=1, keepdims=True)
    return Resampler(up, down, lead=half - 1, taps=taps.astype(np.float32))


def full_scale(dtype: np.dtype) -> float:
    """The sample value that stands for 1.0: 32,768 for int16, and 1 for floats."""
    if dtype.kind != "i":
        return 1.0
    bits = 8 * dtype.itemsize
    return 2.0 ** (bits - 1)
