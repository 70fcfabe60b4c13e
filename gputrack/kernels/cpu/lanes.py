"""Sixteen spans of a signal side by side, one in each lane of a vector."""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, helper
from gputrack.kernels.cpu.simd import LANES, transpose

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
def gather(samples: np.ndarray, starts: np.ndarray, length: int, out: np.ndarray) -> None:
    """Lane i of vector n of `out` becomes samples[starts[i] + n], or 0 outside the samples.

    `starts` must ascend, and `length`, the number of vectors, must be a multiple of 16.
    """
    for first in range(0, length, LANES):
        lowest = starts[0] + first
        stop = starts[LANES - 1] + first + LANES
        if lowest >= 0 and stop <= len(samples):
            transpose(samples, starts, first, out, first * LANES)
            continue
        for n in range(first, first + LANES):
            for lane in range(LANES):
                at = starts[lane] + n
                out[n * LANES + lane] = samples[at] if 0 <= at < len(samples) else 0
