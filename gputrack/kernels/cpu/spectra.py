"""Power spectra of 16 frames at once, a frame in each lane.

The FFT is written out because a library's spends more time moving frames to and from memory
than this one takes in all, and because the stages that follow want the frames in lanes. It takes
eight frames at a time, so that they stay in the L1 cache and a butterfly's values in registers.
"""

from functools import lru_cache
from math import sqrt
from typing import NamedTuple, TypeAlias

import numpy as np

from gputrack.kernels.cpu.complex_vectors import (
    COMPLEX,
    ComplexVector,
    Twiddle,
    load_complex,
    minus,
    plus,
    quarter_turned,
    store_complex,
    turned,
)
from gputrack.kernels.cpu.jit import fused, helper
from gputrack.kernels.cpu.lanes import gather
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.cpu.simd import HALF_LANES, LANES, Vector, store
from gputrack.kernels.specs import Signal, View

_CACHED_SIZE = 256  # a transform of this size is finished while it is in the L1 cache

# Parts of a whole turn.
_EIGHTH = Twiddle(sqrt(0.5), sqrt(0.5))
_THREE_EIGHTHS = Twiddle(-sqrt(0.5), sqrt(0.5))

_FourBins: TypeAlias = tuple[ComplexVector, ComplexVector, ComplexVector, ComplexVector]
_ThreeTwiddles: TypeAlias = tuple[Twiddle, Twiddle, Twiddle]


class Fourier(NamedTuple):
    """Tables for a real FFT of size N, done as a complex one of size N / 2."""

    cos: np.ndarray  # of 2 pi k / N
    sin: np.ndarray
    place: np.ndarray  # the index at which the butterflies leave complex bin k, for k up to N / 2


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
        place=np.append(bit_reversed, 0) * COMPLEX,  # bin N / 2 is bin 0 again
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

    `starts` and `work` are scratch: 8 int64 values, and a vector for every two samples of the
    taper. `power` must have a vector for each bin up to half the taper's length.
    """
    size = len(view.taper)
    for first_lane in (0, HALF_LANES):
        for lane in range(HALF_LANES):
            frame = first + (first_lane + lane) * step
            centre = np.int64(np.floor(frame * view.hop + 0.5))
            starts[lane] = centre - size // 2 - signal.start
        gather(signal.samples, starts, size, work, 0, HALF_LANES)
        # The even samples serve as real parts, and the odd ones as imaginary parts.
        _tapered_pass(work, view.taper, tables)
        _later_passes(work, size // 2, tables)
        _real_power(work, size // 2, tables, power, first_lane)


@helper
def _tapered_pass(data: np.ndarray, taper: np.ndarray, tables: Fourier) -> None:
    """Taper the samples, and make the first pass of `_radix_four` over them."""
    size = len(taper) // 2
    quarter = size // 4
    for n in range(quarter):
        bins = _butterfly(
            _load_tapered(data, taper, n),
            _load_tapered(data, taper, n + quarter),
            _load_tapered(data, taper, n + 2 * quarter),
            _load_tapered(data, taper, n + 3 * quarter),
        )
        _store_bins(data, n * COMPLEX, quarter * COMPLEX, bins, _twiddles(tables, 2 * n))


@helper
def _later_passes(data: np.ndarray, size: int, tables: Fourier) -> None:
    """Finish an in-place FFT of `size` complex vectors. The bins end in bit-reversed order."""
    cached_size = size // 4
    while cached_size > _CACHED_SIZE:
        _radix_four(data, 0, size * COMPLEX, cached_size, tables)
        cached_size //= 4
    for begin in range(0, size * COMPLEX, cached_size * COMPLEX):
        end = begin + cached_size * COMPLEX
        remaining = cached_size
        while remaining > 8:
            _radix_four(data, begin, end, remaining, tables)
            remaining //= 4
        if remaining == 8:
            _last_pass_of_eight(data, begin, end)
        else:
            _last_pass_of_four(data, begin, end)


@fused
def _radix_four(data: np.ndarray, begin: int, end: int, size: int, tables: Fourier) -> None:
    """One pass of decimation in frequency, over each transform of `size` in data[begin:end]."""
    quarter = size // 4 * COMPLEX
    table_step = len(tables.cos) // size
    for first in range(begin, end, size * COMPLEX):
        for n in range(size // 4):
            at = first + n * COMPLEX
            bins = _butterfly_at(data, at, quarter)
            _store_bins(data, at, quarter, bins, _twiddles(tables, n * table_step))


@fused
def _last_pass_of_four(data: np.ndarray, begin: int, end: int) -> None:
    for at in range(begin, end, 4 * COMPLEX):
        _store_last_bins(data, at, _butterfly_at(data, at, COMPLEX))


@fused
def _last_pass_of_eight(data: np.ndarray, begin: int, end: int) -> None:
    """The even items and the odd ones each make a transform of four, and those are combined."""
    for at in range(begin, end, 8 * COMPLEX):
        even = _butterfly_at(data, at, 2 * COMPLEX)
        odd = _butterfly_at(data, at + COMPLEX, 2 * COMPLEX)
        _store_sum_and_difference(data, at, even[0], odd[0])
        _store_sum_and_difference(data, at + 2 * COMPLEX, even[2], quarter_turned(odd[2]))
        _store_sum_and_difference(data, at + 4 * COMPLEX, even[1], turned(odd[1], _EIGHTH))
        _store_sum_and_difference(data, at + 6 * COMPLEX, even[3], turned(odd[3], _THREE_EIGHTHS))


@helper
def _real_power(
    data: np.ndarray, size: int, tables: Fourier, power: np.ndarray, first_lane: int
) -> None:
    """From the complex transform of that size to the power of the real one, two bins at a time."""
    cos, sin, place = tables
    for k in range(size // 2 + 1):
        low = unsigned(k)
        high = unsigned(size - k)
        # A bin and its mirror image give the spectra of the even and the odd samples, doubled.
        own = load_complex(data, place[low])
        mirror = load_complex(data, place[high])
        even = ComplexVector(own.re + mirror.re, own.im - mirror.im)
        odd = ComplexVector(own.im + mirror.im, mirror.re - own.re)
        odd = turned(odd, Twiddle(cos[low], sin[low]))
        store(power, (size - k) * LANES + first_lane, _power_of_half(minus(even, odd)))
        store(power, k * LANES + first_lane, _power_of_half(plus(even, odd)))


@fused
def _power_of_half(value: ComplexVector) -> Vector:
    return (value.re * value.re + value.im * value.im) * 0.25


@fused
def _butterfly_at(data: np.ndarray, at: int, stride: int) -> _FourBins:
    return _butterfly(
        load_complex(data, at),
        load_complex(data, at + stride),
        load_complex(data, at + 2 * stride),
        load_complex(data, at + 3 * stride),
    )


@fused
def _butterfly(a: ComplexVector, b: ComplexVector, c: ComplexVector, d: ComplexVector) -> _FourBins:
    """The transform of four values."""
    a_plus_c = plus(a, c)
    a_less_c = minus(a, c)
    b_plus_d = plus(b, d)
    b_less_d_turned = ComplexVector(b.im - d.im, d.re - b.re)
    return (
        plus(a_plus_c, b_plus_d),
        plus(a_less_c, b_less_d_turned),
        minus(a_plus_c, b_plus_d),
        minus(a_less_c, b_less_d_turned),
    )


@fused
def _twiddles(tables: Fourier, angle: int) -> _ThreeTwiddles:
    """For once, twice and thrice an angle, which counts in steps of the tables."""
    cos, sin, _ = tables
    once = unsigned(angle)
    twice = unsigned(2 * angle)
    thrice = unsigned(3 * angle)
    return (
        Twiddle(cos[once], sin[once]),
        Twiddle(cos[twice], sin[twice]),
        Twiddle(cos[thrice], sin[thrice]),
    )


@fused
def _store_bins(
    data: np.ndarray, at: int, stride: int, bins: _FourBins, twiddles: _ThreeTwiddles
) -> None:
    """Turn a butterfly's bins, and store them in bit-reversed order."""
    once, twice, thrice = twiddles
    store_complex(data, at, bins[0])
    store_complex(data, at + stride, turned(bins[2], twice))
    store_complex(data, at + 2 * stride, turned(bins[1], once))
    store_complex(data, at + 3 * stride, turned(bins[3], thrice))


@fused
def _store_last_bins(data: np.ndarray, at: int, bins: _FourBins) -> None:
    store_complex(data, at, bins[0])
    store_complex(data, at + COMPLEX, bins[2])
    store_complex(data, at + 2 * COMPLEX, bins[1])
    store_complex(data, at + 3 * COMPLEX, bins[3])


@fused
def _store_sum_and_difference(
    data: np.ndarray, at: int, a: ComplexVector, b: ComplexVector
) -> None:
    store_complex(data, at, plus(a, b))
    store_complex(data, at + COMPLEX, minus(a, b))


@fused
def _load_tapered(data: np.ndarray, taper: np.ndarray, n: int) -> ComplexVector:
    value = load_complex(data, n * COMPLEX)
    return ComplexVector(value.re * taper[unsigned(2 * n)], value.im * taper[unsigned(2 * n + 1)])
