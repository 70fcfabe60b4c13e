"""Memory that is reused from batch to batch, as fresh pages cost more than most stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from gputrack.kernels.buffers import with_headroom

_CACHE_LINE = 64  # bytes


class Arena:
    """Hands out its buffers in turn. Batches ask for much the same arrays in the same order."""

    def __init__(self) -> None:
        self._buffers: list[np.ndarray] = []
        self._used = 0

    def empty(self, *shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
        """An array that starts on a cache line, valid until the next `reset`."""
        size = prod(shape) * np.dtype(dtype).itemsize
        if self._used == len(self._buffers):
            self._buffers.append(np.empty(0, np.uint8))
        if len(self._buffers[self._used]) < size:
            self._buffers[self._used] = _aligned_bytes(with_headroom(size))
        buffer = self._buffers[self._used]
        self._used += 1
        return np.ndarray(shape, dtype, buffer)

    def reset(self) -> None:
        """Take back every array."""
        self._used = 0

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Take back, at the end of this block, the arrays that were made within it."""
        used = self._used
        yield
        self._used = used


def _aligned_bytes(size: int) -> np.ndarray:
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    return memory[skip : skip + size]
