"""The memory that a plan's tasks need, worked out from its settings before any audio is read."""

import numpy as np

from gputrack.engine.grid import Grid
from gputrack.engine.plan import Plan
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.interface import Kernels

_BATCH_BYTES = 400_000_000  # of a CPU's work on several cells; one cell alone may need more
_USUAL_HOP = 0.005  # seconds; at a longer one, each frame has more audio
_MARGIN = 1.3  # for what depends on the sound: its calls, and their pieces
_SPARE = 1.125  # buffers are a little larger than asked for
_CONVERSION_BYTES = 13  # for each sample that is not an integer: checking it, and its float32 copy
_LANE_BYTES = 64  # for each frame of a lane: four values, in the search and on their way out
_FRAME_BYTES = 48  # its time and counts


def batch_cells(plan: Plan, grid: Grid, kernels: Kernels | type[CpuKernels]) -> int:
    """How many cells are searched at once."""
    tracker = plan.tracker
    timeline = plan.recording.timeline
    row_bytes = len(plan.channels) * np.dtype(timeline.dtype).itemsize
    frames = min(
        kernels.batch_frames * min(1, _USUAL_HOP / tracker.hop),
        kernels.batch_bytes / (row_bytes * timeline.sample_rate * tracker.hop),
    )
    cells = max(1, round(frames) // tracker.cell)
    while cells > 1 and kernels.device == "cpu":
        if grid.tracker.memory([range(tracker.cell)] * cells) <= _BATCH_BYTES:
            break
        cells //= 2
    return cells


def task_bytes(plan: Plan) -> int:
    """The most that one task needs on a CPU."""
    grids = {grid.take.rate: grid for grid in sorted(plan.grids, key=lambda g: len(g.frames))}
    cells = {grid: batch_cells(plan, grid, CpuKernels) for grid in grids.values()}
    batch = max(_batch_bytes(plan, grid, count) for grid, count in cells.items())
    channels, lanes = plan.lanes
    frames = min(plan.chunk, plan.frames)
    return round(_MARGIN * (batch + frames * (channels * lanes * _LANE_BYTES + _FRAME_BYTES)))


def _cells(plan: Plan, grid: Grid, count: int) -> list[range]:
    """The first so many of a take, which are as long as any."""
    cell = plan.tracker.cell
    frames = range(max(len(grid.frames), 1))
    return [frames[start : start + cell] for start in frames[: count * cell : cell]]


def _batch_bytes(plan: Plan, grid: Grid, count: int) -> int:
    cells = _cells(plan, grid, count)
    seconds = cells[-1].stop * plan.tracker.hop + 2 * grid.tracker.margin
    samples = min(seconds * grid.take.rate, grid.take.samples) * len(plan.channels)
    dtype = np.dtype(plan.recording.timeline.dtype)
    sample_bytes = _SPARE * dtype.itemsize + (_CONVERSION_BYTES if dtype.kind == "f" else 0)
    return round(samples * sample_bytes) + grid.tracker.memory(cells)
