"""The multitaper reassigned spectrogram, on a grid of log frequency."""

from math import ceil

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio

_LOCK_HZ, _LOCK_S = 480.0, 0.0075  # energy that would move further is dropped
_SUPPORT = 6.0  # a window spans this far on either side, in the Hermite functions' own units
_SAMPLE_BYTES = 28  # for each sample of a window: it, its copies and three spectra


def reassigned(
    clip: CellAudio, window: float, tapers: int, low_hz: float, step: float, bins: int, hop: float
) -> np.ndarray:
    """Power as (frame, bin), with bin b at low_hz * exp(b * step)."""
    length = round(window * clip.rate) | 1
    size = fft.next_fast_len(length, real=True)
    unit = window / 2 / _SUPPORT
    x = (np.arange(length) - length // 2) / clip.rate / unit
    hermite = [np.zeros(length), np.exp(-(x**2) / 2)]
    for k in range(tapers):
        hermite.append(np.sqrt(2 / (k + 1)) * x * hermite[-1] - np.sqrt(k / (k + 1)) * hermite[-2])
    shapes = np.array(hermite, np.float32)
    reach = _reach(hop)

    def gather(rows: slice) -> list[np.ndarray]:
        first = max(0, rows.start - reach)
        frames = clip.windows(length, slice(first, rows.stop + reach))
        frames -= frames.mean(axis=1, keepdims=True)
        out = np.zeros((len(frames), bins), np.float32)
        # A Hermite function's derivative, and its product with time, are sums of its neighbours.
        below, here = (fft.rfft(frames * shape, size) for shape in shapes[:2])
        for k in range(tapers):
            above = fft.rfft(frames * shapes[k + 2], size)
            _add(below, here, above, k, unit, clip.rate / size, hop, low_hz, step, out)
            below, here = here, above
        return [out[rows.start - first : rows.stop - first]]

    [power] = in_blocks(gather, len(clip.centres), _SAMPLE_BYTES * length)
    return power


def reassignment_bytes(frames: int, rate: int, window: float, hop: float) -> int:
    """The memory that `reassigned` needs, apart from what it returns."""
    frame_bytes = _SAMPLE_BYTES * round(window * rate)
    return block_bytes(frames, frame_bytes) + 2 * _reach(hop) * frame_bytes


def _reach(hop: float) -> int:
    """The most frames by which energy moves."""
    return ceil(_LOCK_S / hop)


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
