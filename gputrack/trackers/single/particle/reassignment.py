"""The multitaper reassigned spectrogram, on a grid of log frequency.

Reassignment moves the power of each bin to the time and frequency that it came from, which makes
a sweep as sharp as a steady tone. The tapers are Hermite functions.
"""

from math import ceil, pi
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.cpu.scalars import ZERO
from gputrack.kernels.cpu.simd import LANES, load, log, store
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY

# These are in the Hermite functions' own units of time and of angular frequency, so that they
# follow the window. With the paper's 12 ms, the limits are its 480 Hz and 7.5 ms.
_SUPPORT = 6.0  # a window spans this far on either side
_FURTHEST_SHIFT = np.float32(2 * pi * 0.48)  # power that would move further in frequency is dropped
_FURTHEST_DELAY = np.float32(7.5)  # power that would move further in time is dropped

_ROUNDING = np.float32(0.5)  # is added before a fraction is dropped
_SAMPLE_BYTES = 28  # for each sample of a window: itself, its copies and three spectra


class LogGrid(NamedTuple):
    """Bins of log frequency. Bin b lies at `low_hz * exp(b * step)`."""

    low_hz: float
    step: float
    bins: int

    def hz(self, bins: np.ndarray) -> np.ndarray:
        """The frequency of these bins, which may be fractional."""
        return self.low_hz * np.exp(self.step * bins)


class Reassigned(NamedTuple):
    """Reassigned power, as float32 (frame, bin of the grid)."""

    power: np.ndarray  # summed over the tapers
    first_taper: np.ndarray  # under the shortest one alone


class _Scales(NamedTuple):
    """What turns the places in a tapered spectrogram into frames and bins of the grid."""

    fft_bins: int  # those whose power can reach the grid
    bin_ratio: np.float32  # the width of one, over the grid's lowest frequency
    unit_ratio: np.float32  # the Hermite functions' unit of frequency, over the same
    unit_frames: np.float32  # their unit of time
    bins_in_nat: np.float32  # of the grid, in a ratio of e

    @classmethod
    def of(cls, grid: LogGrid, rate: int, size: int, unit_seconds: float, hop: float) -> "_Scales":
        """For an FFT of this size, on audio at `rate` Hz."""
        bin_hz = rate / size
        unit_hz = 1 / (2 * pi * unit_seconds)
        top_hz = grid.hz(np.array(grid.bins)) + _FURTHEST_SHIFT * unit_hz
        return cls(
            fft_bins=min(ceil(top_hz / bin_hz), size // 2 + 1),
            bin_ratio=np.float32(bin_hz / grid.low_hz),
            unit_ratio=np.float32(unit_hz / grid.low_hz),
            unit_frames=np.float32(unit_seconds / hop),
            bins_in_nat=np.float32(1 / grid.step),
        )


def reassigned(
    audio: CellAudio, window: float, hop: float, tapers: int, grid: LogGrid
) -> Reassigned:
    """The reassigned power of every frame of the audio.

    Parameters
    ----------
    audio
        A cell and its overlap.
    window, hop
        In seconds.
    tapers
        How many Hermite functions to sum the power of.
    grid
        The bins into which power is gathered.
    """
    # The tapers have died away by the window's ends, so more audio serves as well as padding.
    length = fft.next_fast_len(round(window * audio.rate), real=True)
    unit_seconds = window / 2 / _SUPPORT
    scales = _Scales.of(grid, audio.rate, length, unit_seconds, hop)
    seconds = (np.arange(length) - length // 2) / audio.rate
    shapes = _hermite_functions(seconds / unit_seconds, highest_order=tapers)
    reach = _reach(window, hop)

    def gather(rows: slice) -> list[np.ndarray]:
        # Power moves between frames, so a block also needs the frames within reach of it.
        first = max(0, rows.start - reach)
        windows = audio.windows(length, slice(first, rows.stop + reach))
        windows -= windows.mean(axis=1, keepdims=True)
        power = np.zeros((len(windows), grid.bins), np.float32)
        below, here = (fft.rfft(windows * shape) for shape in shapes[:2])
        own = slice(rows.start - first, rows.stop - first)
        for order, next_shape in enumerate(shapes[2:]):
            above = fft.rfft(windows * next_shape)
            _add_taper(below, here, above, order, scales, power)
            if order == 0:
                first_taper = power[own].copy()
            below, here = here, above
        return [power[own], first_taper]

    return Reassigned(*in_blocks(gather, len(audio.centres), _SAMPLE_BYTES * length))


def reassignment_bytes(frames: int, rate: int, window: float, hop: float) -> int:
    """The memory that `reassigned` needs, apart from what it returns."""
    frame_bytes = _SAMPLE_BYTES * round(window * rate)
    return block_bytes(frames, frame_bytes) + 2 * _reach(window, hop) * frame_bytes


def _reach(window: float, hop: float) -> int:
    """The most frames by which power moves."""
    return ceil(_FURTHEST_DELAY * window / 2 / _SUPPORT / hop)


def _hermite_functions(points: np.ndarray, highest_order: int) -> np.ndarray:
    """Float32 (order, point), from the order -1, which is zero everywhere."""
    functions = [np.zeros(len(points)), np.exp(-(points**2) / 2)]
    for order in range(highest_order):
        below, here = functions[-2:]
        above = np.sqrt(2 / (order + 1)) * points * here - np.sqrt(order / (order + 1)) * below
        functions.append(above)
    return np.array(functions, np.float32)


@kernel
def _add_taper(
    below: np.ndarray,
    here: np.ndarray,
    above: np.ndarray,
    order: int,
    scales: _Scales,
    out: np.ndarray,
) -> None:
    """Add to `out` the reassigned power of `here`, the spectra under the taper of this order."""
    frames, bins = out.shape
    padded = scales.fft_bins + LANES
    powers = np.zeros(padded, np.float32)
    ratios = np.ones(padded, np.float32)
    delays = np.zeros(padded, np.float32)
    log_bins = np.zeros(padded, np.float32)
    for row in range(frames):
        _land(below[row], here[row], above[row], order, scales, powers, ratios, delays)
        for first in range(0, scales.fft_bins, LANES):
            store(log_bins, first, log(load(ratios, first)) * scales.bins_in_nat + _ROUNDING)
        for fft_bin in range(1, scales.fft_bins):
            frame = row + int(np.floor(delays[fft_bin] + _ROUNDING))
            if 0 <= log_bins[fft_bin] < bins and 0 <= frame < frames:
                out[frame, int(log_bins[fft_bin])] += powers[fft_bin]


@helper
def _land(
    below: np.ndarray,
    here: np.ndarray,
    above: np.ndarray,
    order: int,
    scales: _Scales,
    powers: np.ndarray,
    ratios: np.ndarray,
    delays: np.ndarray,
) -> None:
    """Fill in each bin's power, its true frequency over the grid's lowest, and its delay in frames.

    Reassignment needs the spectra under the taper's derivative, and under its product with time.
    For a Hermite function, both are sums of those under the orders just `below` and `above`.
    """
    below_weight = np.float32(np.sqrt(order / 2))
    above_weight = np.float32(np.sqrt((order + 1) / 2))
    for fft_bin in range(scales.fft_bins):
        value = here[fft_bin]
        power = value.real * value.real + value.imag * value.imag
        lower = below[fft_bin] * np.conj(value)
        upper = above[fft_bin] * np.conj(value)
        inverse = np.float32(1) / (power + TINY)
        shift = (above_weight * upper.imag - below_weight * lower.imag) * inverse
        delay = (above_weight * upper.real + below_weight * lower.real) * inverse
        ratio = np.float32(fft_bin) * scales.bin_ratio + shift * scales.unit_ratio
        is_kept = (abs(shift) <= _FURTHEST_SHIFT) & (abs(delay) <= _FURTHEST_DELAY)
        powers[fft_bin] = power if is_kept else ZERO
        ratios[fft_bin] = max(ratio, TINY) if is_kept else TINY
        delays[fft_bin] = delay * scales.unit_frames if is_kept else ZERO
