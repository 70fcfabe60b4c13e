"""Tracking an array: the same plan and tasks, with no store."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gputrack.engine.jobs.assembly import assemble
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Runner
from gputrack.engine.tasks.footprint import task_bytes
from gputrack.engine.tasks.task import complete_chunk
from gputrack.errors import GputrackError
from gputrack.store.ledger import Entry
from gputrack.store.result import Result, split_lanes
from gputrack.store.timeline import Source, Timeline
from gputrack.trackers.base import Frames

_MOST_CHANNELS = 256


class ArrayRecording:
    archive: str | None = None

    def __init__(self, samples: ArrayLike, sample_rate: float) -> None:
        rate: Any = sample_rate
        if not (isinstance(rate, Real) and 1 <= float(rate) < 1e8 and float(rate).is_integer()):
            raise GputrackError(
                f"sample_rate must be a whole number of Hz, not {rate!r}; try 96000"
            )
        array = np.asarray(samples)
        if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
            raise GputrackError(
                "samples must be real numbers of shape (samples,) or (samples, channels), "
                f"not {array.dtype} of shape {array.shape}"
            )
        if not array.size:
            raise GputrackError("samples is empty; give at least one sample")
        self._samples = array.reshape(len(array), -1)
        length, channels = self._samples.shape
        if channels > _MOST_CHANNELS:
            raise GputrackError(
                f"samples of shape {array.shape} would be {channels} channels; try samples.T"
            )
        dtype = array.dtype.name if array.dtype.name in ("int16", "int32") else "float32"
        self.timeline = Timeline(
            int(sample_rate), channels, dtype, (Source("", "", 0, length, 0, int(sample_rate)),)
        )

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        with np.errstate(over="ignore"):
            for row, channel in zip(out, channels, strict=True):
                row[:] = self._samples[start : start + len(row), channel]


class _Arrays:
    def __init__(self, plan: Plan) -> None:
        self.arrays = Frames.empty(*plan.lanes, plan.frames)._asdict()
        self.arrays["time"] = np.empty(plan.frames)
        self.arrays["contour"] = np.empty((*plan.lanes, plan.frames), np.int32)

    def entry(self, chunk: range) -> None:
        """Nothing is there from an earlier run."""

    def read(self, chunk: range) -> dict[str, np.ndarray]:
        return {name: array[..., chunk.start : chunk.stop] for name, array in self.arrays.items()}

    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: Entry) -> None:
        for name, values in arrays.items():
            self.read(chunk)[name][:] = values

    def write_ids(self, chunk: range, ids: np.ndarray) -> None:
        self.read(chunk)["contour"][:] = ids


def track_in_memory(plan: Plan, runner: Runner) -> Result:
    runner.make_room(task_bytes(plan))
    store = _Arrays(plan)
    outcomes = runner.map(partial(complete_chunk, plan, store), plan.chunks)
    table, found = assemble(plan, store, outcomes)
    arrays = split_lanes(store.arrays, len(plan.tracker.components))
    return Result(plan.describe() | found, arrays, table)
