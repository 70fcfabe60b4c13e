"""Frames, cut into tiles for cuFFT and cuBLAS.

Tiles have one shape, whatever the batch. So few plans are made, the same code computes every frame,
and a tile stays in the L2 cache.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import cupy
import numpy as np

from gputrack.kernels.cuda.launcher import Launcher, block_for_each
from gputrack.kernels.specs import GROUP, Dense, DeviceArray, Signal, View
from gputrack.ranges import cut

TILE_FLOATS = 2**22
TILE_BYTES = 3 * 4 * TILE_FLOATS  # for its frames, their spectra, and those of the tile before


class FrameTile(NamedTuple):
    """Some consecutive groups of frames."""

    groups: slice  # which of all the groups it holds
    values: DeviceArray  # (row, sample or bin); the last tile may have spare rows

    @property
    def rows(self) -> slice:
        """Which of all the rows it holds."""
        return slice(self.groups.start * GROUP, self.groups.stop * GROUP)

    @property
    def filled(self) -> int:
        """How many rows it holds."""
        return self.rows.stop - self.rows.start


def spectrum_tiles(
    gpu: Launcher, signal: Signal, view: View, groups: DeviceArray, step: int
) -> Iterator[FrameTile]:
    """The complex spectra of GROUP frames from each of `groups` on, which lie `step` apart."""
    tile_rows = max(GROUP, TILE_FLOATS // len(view.taper))
    for tile in _frame_tiles(gpu, signal, view.hop, view.taper, groups, step, tile_rows):
        spectra = cupy.ascontiguousarray(cupy.fft.rfft(tile.values))
        yield FrameTile(tile.groups, spectra[: tile.filled])


def dense_tile_rows(setting: Dense) -> int:
    """The rows of each of `dense_tiles`."""
    transform_floats = setting.basis.shape[1]
    return max(1, TILE_FLOATS // (transform_floats * GROUP)) * GROUP


def dense_tiles(
    gpu: Launcher, signal: Signal, setting: Dense, groups: DeviceArray
) -> Iterator[FrameTile]:
    """The frames of the published tracker. They are not tapered, as its basis is."""
    taper = _no_taper(len(setting.basis))
    return _frame_tiles(gpu, signal, setting.hop, taper, groups, 1, dense_tile_rows(setting))


def _frame_tiles(
    gpu: Launcher,
    signal: Signal,
    hop: float,
    taper: np.ndarray,
    groups: DeviceArray,
    step: int,
    tile_rows: int,
) -> Iterator[FrameTile]:
    """Tapered frames. Each tile overwrites the one before."""
    frames = cupy.zeros((tile_rows, len(taper)), dtype=np.float32)
    for held in cut(len(groups), tile_rows // GROUP):
        tile = FrameTile(slice(held.start, held.stop), frames)
        gpu.launch(
            "cut_frames",
            block_for_each(tile.filled),
            samples=signal.samples,
            sample_count=np.int64(len(signal.samples)),
            start=np.int64(signal.start),
            hop=np.float64(hop),
            groups=groups[tile.groups],
            step=step,
            taper=taper,
            size=len(taper),
            frames=frames[: tile.filled],
        )
        yield tile


@cache
def _no_taper(length: int) -> np.ndarray:
    return np.ones(length, np.float32)
