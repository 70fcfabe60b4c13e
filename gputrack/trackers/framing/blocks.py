"""Working through a clip's frames a block at a time, so that long windows need no more memory."""

from collections.abc import Callable, Sequence

import numpy as np

from gputrack.kernels.specs import GROUP

_BLOCK_BYTES = 2**24


def block_frames(frame_bytes: int) -> int:
    """Whole groups, so that an FFT takes the same frames together as it would of them all."""
    return GROUP * max(1, _BLOCK_BYTES // (GROUP * frame_bytes))


def block_bytes(frames: int, frame_bytes: int) -> int:
    """The memory that `in_blocks` needs, apart from what it returns."""
    return min(frames, block_frames(frame_bytes)) * frame_bytes


def in_blocks(
    work: Callable[[slice], Sequence[np.ndarray]], frames: int, frame_bytes: int
) -> list[np.ndarray]:
    """What `work` would return for all the frames at once.

    Args:
        work: From a slice of the frames to arrays with a row for each of them.
        frames: How many there are.
        frame_bytes: The memory that `work` needs for each.
    """
    length = block_frames(frame_bytes)
    wholes: list[np.ndarray] = []
    for first in range(0, frames, length):
        rows = slice(first, min(first + length, frames))
        parts = work(rows)
        wholes = wholes or [np.empty((frames, *part.shape[1:]), part.dtype) for part in parts]
        for whole, part in zip(wholes, parts, strict=True):
            whole[rows] = part
    return wholes
