"""The memory that a plan's tasks need, worked out from its settings before any audio is read."""

import numpy as np

from gputrack.engine.grid import Grid
from gputrack.engine.plan import Plan
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.interface import Kernels
from gputrack.ranges import cut

# The most that a tracker may need on a CPU for a batch of several cells. One cell may need more.
_MOST_BATCH_BYTES = 400_000_000
# The hop, in seconds, that the kernels' `batch_frames` is meant for. With a longer hop each frame
# has more audio, so a batch gets fewer frames.
_USUAL_HOP = 0.005
_SAFETY_FACTOR = 1.3  # allows for what depends on the sound: its calls, and their pieces
_BUFFER_FACTOR = 1.125  # the kernels make their buffers this much larger than asked for
_FLOAT_SAMPLE_BYTES = 13  # extra for each floating-point sample: checking it, and its float32 copy
_LANE_BYTES = 64  # for each frame of a lane: its four values, in the search and on their way out
_FRAME_BYTES = 48  # for each frame: its time and its counts


def batch_cells(plan: Plan, grid: Grid, kernels: Kernels | type[CpuKernels]) -> int:
    """How many cells of this take the kernels search at once: at least one."""
    tracker = plan.tracker
    timeline = plan.recording.timeline
    bytes_per_sample = len(plan.channels) * np.dtype(timeline.dtype).itemsize
    audio_bytes_per_frame = bytes_per_sample * timeline.sample_rate * tracker.hop
    frames = min(
        kernels.batch_frames * min(1, _USUAL_HOP / tracker.hop),
        kernels.batch_bytes / audio_bytes_per_frame,
    )
    cells = max(1, round(frames) // tracker.cell)
    if kernels.device == "cpu":
        one_cell = range(tracker.cell)
        while cells > 1 and grid.tracker.memory([one_cell] * cells) > _MOST_BATCH_BYTES:
            cells //= 2
    return cells


def task_bytes(plan: Plan) -> int:
    """The most memory that one task needs on a CPU: for its largest batch, and its findings."""
    batch_bytes = max(_batch_bytes(plan, grid) for grid in _longest_at_each_rate(plan.grids))
    channels, lanes = plan.lanes
    frames = min(plan.chunk, plan.frames)
    findings_bytes = frames * (channels * lanes * _LANE_BYTES + _FRAME_BYTES)
    return round(_SAFETY_FACTOR * (batch_bytes + findings_bytes))


def _longest_at_each_rate(grids: list[Grid]) -> list[Grid]:
    shortest_first = sorted(grids, key=lambda grid: len(grid.frames))
    by_rate = {grid.take.rate: grid for grid in shortest_first}
    return list(by_rate.values())


def _batch_bytes(plan: Plan, grid: Grid) -> int:
    """For the audio and the search of a take's first batch, which is as long as any."""
    cell_length = plan.tracker.cell
    take_frames = max(len(grid.frames), 1)
    frames = min(take_frames, batch_cells(plan, grid, CpuKernels) * cell_length)
    seconds = frames * plan.tracker.hop + 2 * grid.tracker.margin
    samples = min(seconds * grid.take.rate, grid.take.samples) * len(plan.channels)

    dtype = np.dtype(plan.recording.timeline.dtype)
    bytes_per_sample = _BUFFER_FACTOR * dtype.itemsize
    if dtype.kind == "f":
        bytes_per_sample += _FLOAT_SAMPLE_BYTES
    return round(samples * bytes_per_sample) + grid.tracker.memory(cut(frames, cell_length))
