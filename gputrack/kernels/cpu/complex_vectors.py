"""Eight complex numbers at once, as two half vectors."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused
from gputrack.kernels.cpu.simd import HALF_LANES, Vector, load_half, store

COMPLEX = 2 * HALF_LANES  # floats in memory: the real parts, then the imaginary ones


class ComplexVector(NamedTuple):
    re: Vector
    im: Vector


class Twiddle(NamedTuple):
    """The factor cos - i sin."""

    cos: float
    sin: float


@fused
def load_complex(data: np.ndarray, at: int) -> ComplexVector:
    return ComplexVector(load_half(data, at), load_half(data, at + HALF_LANES))


@fused
def store_complex(data: np.ndarray, at: int, value: ComplexVector) -> None:
    store(data, at, value.re)
    store(data, at + HALF_LANES, value.im)


@fused
def plus(a: ComplexVector, b: ComplexVector) -> ComplexVector:
    return ComplexVector(a.re + b.re, a.im + b.im)


@fused
def minus(a: ComplexVector, b: ComplexVector) -> ComplexVector:
    return ComplexVector(a.re - b.re, a.im - b.im)


@fused
def turned(value: ComplexVector, twiddle: Twiddle) -> ComplexVector:
    """The product of the two."""
    re = value.re * twiddle.cos + value.im * twiddle.sin
    im = value.im * twiddle.cos - value.re * twiddle.sin
    return ComplexVector(re, im)


@fused
def quarter_turned(value: ComplexVector) -> ComplexVector:
    """The value times -i."""
    return ComplexVector(value.im, 0 - value.re)
