"""The multitaper reassigned spectrogram, on a grid of log frequency."""

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.cells import Clip

_LOCK_HZ, _LOCK_S = 480.0, 0.0075  # energy that would move further is dropped
_SUPPORT = 6.0  # a window spans this far on either side, in the Hermite functions' own units


def reassigned(
    clip: Clip, window: float, tapers: int, low_hz: float, step: float, bins: int, hop: float
) -> np.ndarray:
    """Power as (frame, bin), with bin b at low_hz * exp(b * step)."""
    length = round(window * clip.rate) | 1
    size, unit = fft.next_fast_len(length, real=True), window / 2 / _SUPPORT
    x = (np.arange(length) - length // 2) / clip.rate / unit
    hermite = [np.zeros(length), np.exp(-(x**2) / 2)]
    for k in range(tapers):
        hermite.append(np.sqrt(2 / (k + 1)) * x * hermite[-1] - np.sqrt(k / (k + 1)) * hermite[-2])
    frames, out = clip.windows(length), np.zeros((len(clip.centres), bins), np.float32)
    frames -= frames.mean(axis=1, keepdims=True)
    # A Hermite function's derivative, and its product with time, are sums of its two neighbours.
    below, here = (fft.rfft(frames * taper.astype(np.float32), size) for taper in hermite[:2])
    for k in range(tapers):
        above = fft.rfft(frames * hermite[k + 2].astype(np.float32), size)
        _add(below, here, above, k, unit, clip.rate / size, hop, low_hz, step, out)
        below, here = here, above
    return out


@kernel
def _add(
    below: np.ndarray,
    here: np.ndarray,
    above: np.ndarray,
    order: int,
    unit: float,
    bin_hz: float,
    hop: float,
    low_hz: float,
    step: float,
    out: np.ndarray,
) -> None:
    down, up = np.sqrt(order / 2), np.sqrt((order + 1) / 2)
    for row in range(len(here)):
        for k in range(1, here.shape[1]):
            value = here[row, k]
            power = value.real**2 + value.imag**2
            if power > 1e-30:
                lower, upper = (
                    down * below[row, k] * np.conj(value),
                    up * above[row, k] * np.conj(value),
                )
                shift, delay = (
                    -(lower - upper).imag / power / (2 * np.pi * unit),
                    (lower + upper).real / power * unit,
                )
                hz, frame = k * bin_hz + shift, row + round(delay / hop)
                if abs(shift) <= _LOCK_HZ and abs(delay) <= _LOCK_S and hz >= low_hz:
                    place = round(np.log(hz / low_hz) / step)
                    if 0 <= frame < len(out) and place < out.shape[1]:
                        out[frame, place] += power
