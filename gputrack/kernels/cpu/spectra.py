"""Power spectra of 16 frames at once, a frame in each lane.

The FFT is written out because a library's spends more time moving frames to and from memory
than this one takes in all, and because the stages that follow want the frames in lanes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import helper
from gputrack.kernels.cpu.lanes import gather
from gputrack.kernels.cpu.simd import LANES, load, store
from gputrack.kernels.specs import Signal, View

_PAIR = 2 * LANES  # floats in a complex vector: 16 real parts, then 16 imaginary ones
_CACHED = 128  # a transform of this size is finished while it is in the L1 cache


class Fourier(NamedTuple):
    """Tables for a real FFT of size N, done as a complex one of size N / 2."""

    cos: np.ndarray  # of 2 pi k / N
    sin: np.ndarray
    place: np.ndarray  # where the butterflies leave complex bin k, for k up to N / 2


@lru_cache
def fourier(size: int) -> Fourier:
    angle = 2 * np.pi * np.arange(size) / size
    place = np.zeros(1, np.int64)
    while len(place) < size // 2:
        place = np.concatenate([2 * place, 2 * place + 1])
    cos, sin = np.cos(angle).astype(np.float32), np.sin(angle).astype(np.float32)
    return Fourier(cos, sin, np.append(place, 0) * _PAIR)


@helper
def _radix_four(data: np.ndarray, begin: int, end: int, span: int, tables: Fourier) -> None:
    """One pass of decimation in frequency, over each transform of `span` in data[begin:end]."""
    cos, sin, _ = tables
    quarter, turn = span // 4 * _PAIR, len(cos) // span
    for j in range(span // 4):
        c1, s1 = cos[j * turn], sin[j * turn]
        c2, s2 = cos[2 * j * turn], sin[2 * j * turn]
        c3, s3 = cos[3 * j * turn], sin[3 * j * turn]
        for a in range(begin + j * _PAIR, end, span * _PAIR):
            b, c, d = a + quarter, a + 2 * quarter, a + 3 * quarter
            ar, ai = load(data, a), load(data, a + LANES)
            br, bi = load(data, b), load(data, b + LANES)
            cr, ci = load(data, c), load(data, c + LANES)
            dr, di = load(data, d), load(data, d + LANES)
            pr, pi, mr, mi = ar + cr, ai + ci, ar - cr, ai - ci
            qr, qi, nr, ni = br + dr, bi + di, br - dr, bi - di
            store(data, a, pr + qr)
            store(data, a + LANES, pi + qi)
            re, im = pr - qr, pi - qi
            store(data, b, re * c2 + im * s2)
            store(data, b + LANES, im * c2 - re * s2)
            re, im = mr + ni, mi - nr
            store(data, c, re * c1 + im * s1)
            store(data, c + LANES, im * c1 - re * s1)
            re, im = mr - ni, mi + nr
            store(data, d, re * c3 + im * s3)
            store(data, d + LANES, im * c3 - re * s3)


@helper
def _butterflies(data: np.ndarray, size: int, tables: Fourier) -> None:
    """An in-place complex FFT; bins end in bit-reversed order."""
    span = size
    while span > _CACHED:
        _radix_four(data, 0, size * _PAIR, span, tables)
        span //= 4
    for begin in range(0, size * _PAIR, span * _PAIR):
        end, part = begin + span * _PAIR, span
        while part >= 4:
            _radix_four(data, begin, end, part, tables)
            part //= 4
        for pair in range(begin, end if part == 2 else begin, 2 * _PAIR):
            for a in (pair, pair + LANES):
                x, y = load(data, a), load(data, a + _PAIR)
                store(data, a, x + y)
                store(data, a + _PAIR, x - y)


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
    """Vector k of `power` becomes bin k of frames first, first + step, and so on."""
    taper, size = view.taper, len(view.taper)
    for lane in range(LANES):
        centre = np.int64(np.floor((first + lane * step) * view.hop + 0.5))
        starts[lane] = centre - size // 2 - signal.start
    gather(signal.samples, starts, size, work)
    for n in range(size):
        store(work, n * LANES, load(work, n * LANES) * taper[n])
    _butterflies(work, size // 2, tables)
    cos, sin, place = tables
    for k in range(view.bins):
        a, b = place[k], place[size // 2 - k]
        ar, ai, br, bi = load(work, a), load(work, a + LANES), load(work, b), load(work, b + LANES)
        odd_re, odd_im = ai + bi, br - ar
        re = (ar + br) + odd_re * cos[k] + odd_im * sin[k]
        im = (ai - bi) + odd_im * cos[k] - odd_re * sin[k]
        store(power, k * LANES, (re * re + im * im) * 0.25)
