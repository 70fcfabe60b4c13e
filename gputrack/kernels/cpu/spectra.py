"""Power spectra of 16 frames at once, a frame in each lane.

The FFT is written out because a library's spends more time moving frames to and from memory
than this one takes in all, and because the stages that follow want the frames in lanes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper
from gputrack.kernels.cpu.lanes import gather
from gputrack.kernels.cpu.simd import LANES, Vector, load, store
from gputrack.kernels.specs import Signal, View

_COMPLEX = 2 * LANES  # floats in a complex vector: 16 real parts, then 16 imaginary ones
_CACHED_SIZE = 128  # a transform of this size is finished while it is in the L1 cache


class Fourier(NamedTuple):
    """Tables for a real FFT of size N, done as a complex one of size N / 2."""

    cos: np.ndarray  # of 2 pi k / N
    sin: np.ndarray
    place: np.ndarray  # the index at which the butterflies leave complex bin k, for k up to N / 2


class _ComplexVector(NamedTuple):
    re: Vector
    im: Vector


class _Twiddle(NamedTuple):
    """The factor cos - i sin."""

    cos: float
    sin: float


@lru_cache
def fourier(size: int) -> Fourier:
    """The tables for frames of `size` samples, which must be a power of two."""
    angle = 2 * np.pi * np.arange(size) / size
    bit_reversed = np.zeros(1, np.int64)
    while len(bit_reversed) < size // 2:
        bit_reversed = np.concatenate([2 * bit_reversed, 2 * bit_reversed + 1])
    return Fourier(
        cos=np.cos(angle).astype(np.float32),
        sin=np.sin(angle).astype(np.float32),
        place=np.append(bit_reversed, 0) * _COMPLEX,  # bin N / 2 is bin 0 again
    )


@helper
def power_spectra(
    signal: Signal,
    view: View,
    tables: Fourier,
    first: int,
    step: int,
    starts: np.ndarray,
    work: np.ndarray,
    power: np.ndarray,
) -> None:
    """Vector k of `power` becomes bin k of frames first, first + step, and so on.

    `starts` and `work` are scratch: 16 int64 values, and a vector for each sample of the taper.
    """
    taper = view.taper
    size = len(taper)
    for lane in range(LANES):
        centre = np.int64(np.floor((first + lane * step) * view.hop + 0.5))
        starts[lane] = centre - size // 2 - signal.start
    gather(signal.samples, starts, size, work)
    for n in range(size):
        store(work, n * LANES, load(work, n * LANES) * taper[n])

    # The even samples serve as real parts, and the odd ones as imaginary parts.
    _butterflies(work, size // 2, tables)

    # Each bin and its mirror image give the spectra of the even and the odd samples, doubled.
    cos, sin, place = tables
    for k in range(view.bins):
        own = _load_complex(work, place[k])
        mirror = _load_complex(work, place[size // 2 - k])
        even = _ComplexVector(own.re + mirror.re, own.im - mirror.im)
        odd = _ComplexVector(own.im + mirror.im, mirror.re - own.re)
        re = even.re + odd.re * cos[k] + odd.im * sin[k]
        im = even.im + odd.im * cos[k] - odd.re * sin[k]
        store(power, k * LANES, (re * re + im * im) * 0.25)  # undoes the doubling


@helper
def _butterflies(data: np.ndarray, size: int, tables: Fourier) -> None:
    """An in-place FFT of `size` complex vectors. The bins end in bit-reversed order."""
    cached_size = size
    while cached_size > _CACHED_SIZE:
        _radix_four(data, 0, size * _COMPLEX, cached_size, tables)
        cached_size //= 4
    for begin in range(0, size * _COMPLEX, cached_size * _COMPLEX):
        end = begin + cached_size * _COMPLEX
        remaining = cached_size
        while remaining >= 4:
            _radix_four(data, begin, end, remaining, tables)
            remaining //= 4
        if remaining == 2:
            _radix_two(data, begin, end)


@helper
def _radix_four(data: np.ndarray, begin: int, end: int, size: int, tables: Fourier) -> None:
    """One pass of decimation in frequency, over each transform of `size` in data[begin:end]."""
    cos, sin, _ = tables
    quarter = size // 4 * _COMPLEX
    table_step = len(cos) // size
    for n in range(size // 4):
        angle = n * table_step
        once = _Twiddle(cos[angle], sin[angle])
        twice = _Twiddle(cos[2 * angle], sin[2 * angle])
        thrice = _Twiddle(cos[3 * angle], sin[3 * angle])
        for at in range(begin + n * _COMPLEX, end, size * _COMPLEX):
            a = _load_complex(data, at)
            b = _load_complex(data, at + quarter)
            c = _load_complex(data, at + 2 * quarter)
            d = _load_complex(data, at + 3 * quarter)
            a_plus_c = _ComplexVector(a.re + c.re, a.im + c.im)
            a_less_c = _ComplexVector(a.re - c.re, a.im - c.im)
            b_plus_d = _ComplexVector(b.re + d.re, b.im + d.im)
            b_less_d = _ComplexVector(b.re - d.re, b.im - d.im)

            # The four bins of a, b, c and d, which are stored in bit-reversed order.
            bin0 = _ComplexVector(a_plus_c.re + b_plus_d.re, a_plus_c.im + b_plus_d.im)
            bin2 = _ComplexVector(a_plus_c.re - b_plus_d.re, a_plus_c.im - b_plus_d.im)
            bin1 = _ComplexVector(a_less_c.re + b_less_d.im, a_less_c.im - b_less_d.re)
            bin3 = _ComplexVector(a_less_c.re - b_less_d.im, a_less_c.im + b_less_d.re)
            store(data, at, bin0.re)
            store(data, at + LANES, bin0.im)
            _store_turned(data, at + quarter, bin2, twice)
            _store_turned(data, at + 2 * quarter, bin1, once)
            _store_turned(data, at + 3 * quarter, bin3, thrice)


@fused
def _radix_two(data: np.ndarray, begin: int, end: int) -> None:
    """The last pass of a transform whose size is an odd power of two."""
    for pair in range(begin, end, 2 * _COMPLEX):
        for at in (pair, pair + LANES):  # the real parts, then the imaginary ones
            a = load(data, at)
            b = load(data, at + _COMPLEX)
            store(data, at, a + b)
            store(data, at + _COMPLEX, a - b)


@fused
def _load_complex(data: np.ndarray, at: int) -> _ComplexVector:
    return _ComplexVector(load(data, at), load(data, at + LANES))


@fused
def _store_turned(data: np.ndarray, at: int, value: _ComplexVector, twiddle: _Twiddle) -> None:
    store(data, at, value.re * twiddle.cos + value.im * twiddle.sin)
    store(data, at + LANES, value.im * twiddle.cos - value.re * twiddle.sin)
