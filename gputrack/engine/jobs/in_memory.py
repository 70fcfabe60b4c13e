"""Tracking with the same plan and tasks as ever, into arrays and no store."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from gputrack.engine.devices import memory
from gputrack.engine.jobs.assembly import assemble
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Progress, Runner
from gputrack.engine.tasks.footprint import task_bytes
from gputrack.engine.tasks.task import complete_chunk
from gputrack.errors import GputrackError
from gputrack.store.layout import Layout, split_lanes
from gputrack.store.memory import MemoryStore
from gputrack.store.result import Contents, Result
from gputrack.store.timeline import Source, Timeline

_MOST_CHANNELS = 256


class ArrayRecording:
    archive: str | None = None

    def __init__(self, samples: Any, sample_rate: Any) -> None:
        rate = sample_rate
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


def track_in_memory(plan: Plan, runner: Runner, progress: Progress | None = None) -> Result:
    """The runner must be of this process. A result too large for memory is a GputrackError."""
    attributes = plan.describe()
    layout = Layout.of(attributes)
    _require_room(MemoryStore.bytes_for(layout, plan.frames))
    runner.make_room(task_bytes(plan))
    store = MemoryStore(layout, plan.frames)
    outcomes = runner.map(partial(complete_chunk, plan, store), plan.chunks, progress)
    table, found = assemble(plan, store, outcomes)
    arrays = split_lanes(store.arrays, layout.voices)
    samples = plan.recording if isinstance(plan.recording, ArrayRecording) else None
    return Result(Contents(attributes | found, arrays, table, memory=store, samples=samples))


def _require_room(result_bytes: int) -> None:
    limit = memory.memory_limit()
    if result_bytes > limit:
        raise GputrackError(
            f"the result would take {memory.in_words(result_bytes)} of the "
            f"{memory.in_words(limit)} of memory; store it with gputrack.track_files"
        )
