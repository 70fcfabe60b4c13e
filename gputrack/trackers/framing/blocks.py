"""Working through many frames a block at a time, so that long windows need no more memory."""

from collections.abc import Callable, Sequence

import numpy as np

from gputrack.kernels.specs import GROUP
from gputrack.ranges import cut

_BLOCK_BYTES = 2**24  # the working memory that a block aims for


def in_blocks(
    work: Callable[[slice], Sequence[np.ndarray]], frames: int, frame_bytes: int
) -> list[np.ndarray]:
    """What `work` would return for all the frames at once.

    Parameters
    ----------
    work
        Takes a slice of the frames, and returns arrays that have a row for each of those.
    frames
        How many frames there are.
    frame_bytes
        The memory that `work` needs for each frame.
    """
    wholes: list[np.ndarray] = []
    for block in cut(frames, _block_frames(frame_bytes)):
        rows = slice(block.start, block.stop)
        arrays = work(rows)
        if not wholes:
            wholes = [np.empty((frames, *array.shape[1:]), array.dtype) for array in arrays]
        for whole, array in zip(wholes, arrays, strict=True):
            whole[rows] = array
    return wholes


def block_bytes(frames: int, frame_bytes: int) -> int:
    """The memory that `in_blocks` needs, apart from what it returns."""
    return min(frames, _block_frames(frame_bytes)) * frame_bytes


def _block_frames(frame_bytes: int) -> int:
    # An FFT takes several frames together, and may round the odd ones at the end differently.
    # With blocks of whole groups, each frame comes out as it would without blocks.
    groups = max(1, _BLOCK_BYTES // (GROUP * frame_bytes))
    return GROUP * groups
