"""Sixteen stretches of a signal side by side, one in each lane of a vector."""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, helper
from gputrack.kernels.cpu.simd import LANES, transpose


@allocator
def vectors(count: int) -> np.ndarray:
    """Room for `count` vectors, aligned so that none straddles two cache lines."""
    room = np.empty((count + 1) * LANES, np.float32)
    skip = -np.int64(room.ctypes.data) % (4 * LANES) // 4
    return room[skip : skip + count * LANES]


@helper
def gather(samples: np.ndarray, starts: np.ndarray, length: int, out: np.ndarray) -> None:
    """Lane i of vector n becomes samples[starts[i] + n], or 0 outside the samples.

    `starts` ascend, and `length` is a multiple of 16.
    """
    for n in range(0, length, LANES):
        if starts[0] + n >= 0 and starts[LANES - 1] + n + LANES <= len(samples):
            transpose(samples, starts, n, out, n * LANES)
            continue
        for row in range(n, n + LANES):
            for lane in range(LANES):
                at = starts[lane] + row
                out[row * LANES + lane] = samples[at] if 0 <= at < len(samples) else 0
