"""The memory that a plan's tasks need, worked out from its settings before any audio is read."""

from typing import NamedTuple

import numpy as np

from gputrack.engine.grid import Grid
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Runner
from gputrack.engine.tasks.thinning import BLOCK_SAMPLES
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.interface import Kernels
from gputrack.ranges import cut


class _BatchLimit(NamedTuple):
    """Of a batch on a CPU. One cell may need more."""

    frames: int
    tracker_bytes: int


_SHORT_BATCH = _BatchLimit(CpuKernels.batch_frames // 2, tracker_bytes=400_000_000)
_LONG_BATCH = _BatchLimit(CpuKernels.batch_frames, tracker_bytes=800_000_000)
_SPARE_FACTOR = 2  # batches are long if there is this many times the memory that they may need

# The hop, in seconds, that the kernels' `batch_frames` is meant for. With a longer hop each frame
# has more audio, so a batch gets fewer frames.
_USUAL_HOP = 0.005
_SAFETY_FACTOR = 1.3  # allows for what depends on the sound: its calls, and their pieces
_BUFFER_FACTOR = 1.125  # the kernels make their buffers this much larger than asked for
_FLOAT_SAMPLE_BYTES = 13  # extra for each floating-point sample: checking it, and its float32 copy
_THINNED_SAMPLE_BYTES = 4  # they are float32
_LANE_BYTES = 64  # for each frame of a lane: its four values, in the search and on their way out
_FRAME_BYTES = 48  # for each frame: its time and its counts


def make_room(plan: Plan, runner: Runner) -> list[str]:
    """Fit the plan's batches and the runner's workers to the memory. Returns notes for the user.

    Long batches are faster, as less audio is handled twice at their ends, but not worth a worker.
    """
    plan.has_long_batches = True
    long_task_bytes = task_bytes(plan)
    plan.has_long_batches = runner.has_room_for_all(_SPARE_FACTOR * long_task_bytes)
    return runner.make_room(task_bytes(plan))


def batch_cells(plan: Plan, grid: Grid, kernels: Kernels | type[CpuKernels]) -> int:
    """How many cells of this take the kernels search at once: at least one."""
    tracker = plan.tracker
    timeline = plan.recording.timeline
    speed, _, thinning = grid.playback
    recorded_bytes = np.dtype(timeline.dtype).itemsize
    kept_bytes = _THINNED_SAMPLE_BYTES / thinning if thinning > 1 else recorded_bytes
    bytes_per_sample = len(plan.channels) * kept_bytes
    audio_bytes_per_frame = bytes_per_sample * timeline.sample_rate * tracker.hop
    is_on_cpu = kernels.device == "cpu"
    limit = _LONG_BATCH if plan.has_long_batches else _SHORT_BATCH
    usual_frames = min(kernels.batch_frames, limit.frames) if is_on_cpu else kernels.batch_frames
    frames = min(
        usual_frames * min(1, speed * _USUAL_HOP / tracker.hop),
        kernels.batch_bytes / audio_bytes_per_frame,
    )
    cells = max(1, round(frames) // tracker.cell)
    if is_on_cpu:
        one_cell = range(tracker.cell)
        while cells > 1 and grid.tracker.memory([one_cell] * cells) > limit.tracker_bytes:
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
    audio_bytes = samples * bytes_per_sample
    if (thinning := grid.playback.thinning) > 1:
        block_bytes = len(plan.channels) * BLOCK_SAMPLES * bytes_per_sample
        audio_bytes = block_bytes + samples / thinning * _BUFFER_FACTOR * _THINNED_SAMPLE_BYTES
    return round(audio_bytes) + grid.tracker.memory(cut(frames, cell_length))
