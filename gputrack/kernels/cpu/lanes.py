"""Spans of a signal side by side, one in each lane of a vector."""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, helper
from gputrack.kernels.cpu.simd import HALF_LANES, LANES, transpose

_FLOAT_BYTES = 4
_VECTOR_BYTES = LANES * _FLOAT_BYTES


@allocator
def vectors(count: int) -> np.ndarray:
    """Flat float32 memory for `count` vectors, aligned so that none straddles two cache lines."""
    memory = np.empty((count + 1) * LANES, np.float32)
    bytes_to_boundary = -np.int64(memory.ctypes.data) % _VECTOR_BYTES
    skip = bytes_to_boundary // _FLOAT_BYTES
    return memory[skip : skip + count * LANES]


@helper
def gather(
    samples: np.ndarray, starts: np.ndarray, length: int, out: np.ndarray, at: int, stride: int
) -> None:
    """Lay eight spans side by side. Outside the samples they are 0.

    Item i from out[at + n * stride] on becomes samples[starts[i] + n], for each n below `length`.
    That must be a multiple of 8, and `starts` must ascend.
    """
    if starts[0] >= 0 and starts[HALF_LANES - 1] + length <= len(samples):
        for first in range(0, length, HALF_LANES):
            transpose(samples, starts, first, out, at + first * stride, stride)
        return
    for n in range(length):
        for lane in range(HALF_LANES):
            source = starts[lane] + n
            out[at + n * stride + lane] = samples[source] if 0 <= source < len(samples) else 0
