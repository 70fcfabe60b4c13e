"""Reading a view's levels, and finding the points and rows around a point."""

from typing import Any

from gputrack.kernels.constants import AFTER, BEFORE, SUMMARY_BINS
from gputrack.kernels.cpu.jit import fused
from gputrack.kernels.cpu.scalars import f32, unsigned
from gputrack.kernels.cpu.simd import LANE_BITS, Vector
from gputrack.kernels.cues import Cueing
from gputrack.kernels.specs import GROUP, LEVEL_ORIGIN, LEVEL_UNIT, Levels, Points


@fused
def group_of(row: int) -> int:
    """The group of rows that holds this one."""
    return row >> LANE_BITS


@fused
def loudest_bin(levels: Levels) -> int:
    """The bin that holds each row's loudest level. The next holds its mean level."""
    return levels.values.shape[1] - SUMMARY_BINS


@fused
def held_bin(levels: Levels, k: int) -> int:
    """Bin k, or the highest bin at which a pair of the view's own bins begins."""
    return min(k, loudest_bin(levels) - 2)


@fused
def bin_of(levels: Levels, hz: float) -> int:
    """The lower of the two bins around a frequency."""
    return held_bin(levels, int(hz * f32(1 / levels.bin_hz)))


@fused
def byte_at(levels: Levels, row: int, k: int) -> int:
    """The byte of bin k."""
    return levels.values[unsigned(group_of(row)), unsigned(k), unsigned(row & (GROUP - 1))]


@fused
def pair_at(levels: Levels, row: int, k: int) -> int:
    """The larger byte of bins k and k + 1, which stands for any frequency between them."""
    return max(byte_at(levels, row, k), byte_at(levels, row, k + 1))


@fused
def nats(byte: Any) -> Any:
    """The level that a byte stands for, or a mean of bytes."""
    return f32(byte) * f32(LEVEL_UNIT) + f32(LEVEL_ORIGIN)


@fused
def vector_nats(byte: Vector) -> Vector:
    """As `nats`, for each lane."""
    return byte * LEVEL_UNIT + LEVEL_ORIGIN


@fused
def frames_in(steps: int, rule: Cueing) -> int:
    """The frames in that many steps of 5 ms, and at least one."""
    return max(int(steps * rule.pace + 0.5), 1)


@fused
def direction_of(side: int) -> int:
    """-1 for BEFORE, and 1 for AFTER."""
    return 2 * side - 1


@fused
def neighbour(points: Points, point: int, frames: int) -> int:
    """The point that many frames on, or the nearest one of its run."""
    return point + min(max(frames, -points.room[point, BEFORE]), points.room[point, AFTER])


@fused
def row_at(points: Points, point: int, frames: int) -> int:
    """The row that many frames on, or the nearest one of its segment."""
    first_row = points.segment[point, BEFORE]
    last_row = points.segment[point, AFTER]
    return min(max(points.row[point] + frames, first_row), last_row)
