"""The multitaper reassigned spectrogram, on a grid of log frequency.

Reassignment moves the power of each bin to the time and frequency that it came from, which makes
a sweep as sharp as a steady tone. The tapers are Hermite functions.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio

_FURTHEST_HZ = 480.0  # power that would move further in frequency is dropped
_FURTHEST_SECONDS = 0.0075  # power that would move further in time is dropped
_SUPPORT = 6.0  # a window spans this far on either side, in the Hermite functions' own units
_SILENCE = 1e-30  # a bin with no more power than this has no phase to go by
_SAMPLE_BYTES = 28  # for each sample of a window: itself, its copies and three spectra


class LogGrid(NamedTuple):
    """Bins of log frequency. Bin b lies at `low_hz * exp(b * step)`."""

    low_hz: float
    step: float
    bins: int

    def hz(self, bins: np.ndarray) -> np.ndarray:
        """The frequency of these bins, which may be fractional."""
        return self.low_hz * np.exp(self.step * bins)


class _Scales(NamedTuple):
    """What turns the places in a tapered spectrogram into seconds and Hz."""

    hermite_unit: float  # seconds in one unit of the Hermite functions
    bin_hz: float
    hop: float  # seconds


def reassigned(
    audio: CellAudio, window: float, hop: float, tapers: int, grid: LogGrid
) -> np.ndarray:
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

    Returns
    -------
    ndarray of float32, shape (frame, grid.bins)
    """
    length = round(window * audio.rate) | 1  # odd, so that a taper has a middle sample
    size = fft.next_fast_len(length, real=True)
    scales = _Scales(hermite_unit=window / 2 / _SUPPORT, bin_hz=audio.rate / size, hop=hop)
    seconds = (np.arange(length) - length // 2) / audio.rate
    shapes = _hermite_functions(seconds / scales.hermite_unit, highest_order=tapers)
    reach = _reach(hop)

    def gather(rows: slice) -> list[np.ndarray]:
        # Power moves between frames, so a block also needs the frames within reach of it.
        first = max(0, rows.start - reach)
        windows = audio.windows(length, slice(first, rows.stop + reach))
        windows -= windows.mean(axis=1, keepdims=True)
        power = np.zeros((len(windows), grid.bins), np.float32)
        below, here = (fft.rfft(windows * shape, size) for shape in shapes[:2])
        for order, next_shape in enumerate(shapes[2:]):
            above = fft.rfft(windows * next_shape, size)
            _add_taper(below, here, above, order, scales, grid, power)
            below, here = here, above
        return [power[rows.start - first : rows.stop - first]]

    [power] = in_blocks(gather, len(audio.centres), _SAMPLE_BYTES * length)
    return power


def reassignment_bytes(frames: int, rate: int, window: float, hop: float) -> int:
    """The memory that `reassigned` needs, apart from what it returns."""
    frame_bytes = _SAMPLE_BYTES * round(window * rate)
    return block_bytes(frames, frame_bytes) + 2 * _reach(hop) * frame_bytes


def _reach(hop: float) -> int:
    """The most frames by which power moves."""
    return ceil(_FURTHEST_SECONDS / hop)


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
    grid: LogGrid,
    out: np.ndarray,
) -> None:
    """Add to `out` the reassigned power of `here`, the spectra under the taper of this order.

    Reassignment needs the spectra under the taper's derivative, and under its product with time.
    For a Hermite function, both are sums of those under the orders just `below` and `above`.
    """
    below_weight = np.sqrt(order / 2)
    above_weight = np.sqrt((order + 1) / 2)
    frames, fft_bins = here.shape
    for row in range(frames):
        for fft_bin in range(1, fft_bins):
            value = here[row, fft_bin]
            power = value.real**2 + value.imag**2
            if power <= _SILENCE:
                continue
            lower = below_weight * below[row, fft_bin] * np.conj(value)
            upper = above_weight * above[row, fft_bin] * np.conj(value)
            shift_hz = -(lower - upper).imag / power / (2 * np.pi * scales.hermite_unit)
            delay = (lower + upper).real / power * scales.hermite_unit
            hz = fft_bin * scales.bin_hz + shift_hz
            frame = row + round(delay / scales.hop)
            is_near = abs(shift_hz) <= _FURTHEST_HZ and abs(delay) <= _FURTHEST_SECONDS
            if is_near and hz >= grid.low_hz:
                log_bin = round(np.log(hz / grid.low_hz) / grid.step)
                if 0 <= frame < frames and log_bin < grid.bins:
                    out[frame, log_bin] += power
