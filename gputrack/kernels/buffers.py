"""Host memory that is kept from batch to batch, and grows when a batch needs more."""

from collections.abc import Callable
from math import prod

import numpy as np


def with_headroom(size: int) -> int:
    """An eighth more, so that a buffer need not grow for each slightly larger batch."""
    return size + size // 8


def plain_bytes(size: int) -> np.ndarray:
    """Ordinary host memory, not cleared."""
    return np.empty(size, np.uint8)


class StagingBuffers:
    """The memory behind `Kernels.staging`: a buffer for each slot, made by `allocate(bytes)`."""

    def __init__(self, allocate: Callable[[int], np.ndarray]) -> None:
        self._allocate = allocate
        self._buffers: dict[int, np.ndarray] = {}

    def array(self, slot: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        """An array in the slot's buffer, valid until that slot is asked for again."""
        size = prod(shape) * dtype.itemsize
        if len(self._buffers.get(slot, ())) < size:
            self._buffers[slot] = self._allocate(with_headroom(size))
        return self._buffers[slot][:size].view(dtype).reshape(shape)
