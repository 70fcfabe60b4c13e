"""Tracking into arrays in memory, with the plan and the tasks that also write a stored result."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from gputrack.engine.devices import memory
from gputrack.engine.jobs.track.assembly import assemble
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Progress, Runner
from gputrack.engine.tasks.footprint import make_room
from gputrack.engine.tasks.task import complete_chunk
from gputrack.errors import GputrackError
from gputrack.store.results.layout import Layout, split_lanes
from gputrack.store.results.memory import MemoryStore
from gputrack.store.results.result import Contents, Result
from gputrack.store.timeline import Source, Timeline

_MOST_CHANNELS = 256  # an array with more probably has its axes the wrong way round
_RATE_LIMIT = 1e8  # Hz
_KEPT_DTYPES = ("int16", "int32")  # any other is read as float32


class ArrayRecording:
    """A recording that is a user's array, which is not copied.

    Parameters
    ----------
    samples : array_like of shape (samples,) or (samples, channels)
        Real numbers, at any scale.
    sample_rate : int or float
        A whole number of Hz.

    Raises
    ------
    GputrackError
        If either is anything else.
    """

    archive: str | None = None

    def __init__(self, samples: Any, sample_rate: Any) -> None:
        rate = _checked_rate(sample_rate)
        self._samples = _as_columns(samples)
        length, channels = self._samples.shape
        own_dtype = self._samples.dtype.name
        dtype = own_dtype if own_dtype in _KEPT_DTYPES else "float32"
        source = Source(
            path="", fingerprint="", offset=0, samples=length, start=0, sample_rate=rate
        )
        self.timeline = Timeline(rate, channels, dtype, (source,))

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        """Fill `out`, of shape (channels, samples), from sample `start`. Channels count from 0."""
        with np.errstate(over="ignore"):  # a sample too large for float32 becomes infinite
            for row, channel in zip(out, channels, strict=True):
                row[:] = self._samples[start : start + len(row), channel]


def track_in_memory(plan: Plan, runner: Runner, progress: Progress | None = None) -> Result:
    """Track a plan, and write nothing to disk. The runner's tasks must run in this process.

    Raises a GputrackError, before any work, if the result would not fit in memory.
    """
    marks = plan.describe()
    layout = Layout.of(marks)
    _require_room(MemoryStore.bytes_for(layout, plan.frames))
    make_room(plan, runner)

    store = MemoryStore(layout, plan.frames)
    outcomes = runner.map(partial(complete_chunk, plan, store), plan.chunks, progress)
    table, closing = assemble(plan, store, outcomes, runner)

    arrays = split_lanes(store.arrays, layout.voices)
    samples = plan.recording if isinstance(plan.recording, ArrayRecording) else None
    return Result(Contents(marks | closing._asdict(), arrays, table, memory=store, samples=samples))


def _checked_rate(rate: Any) -> int:
    is_in_range = isinstance(rate, Real) and 1 <= float(rate) < _RATE_LIMIT
    if not (is_in_range and float(rate).is_integer()):
        raise GputrackError(f"sample_rate must be a whole number of Hz, not {rate!r}; try 96000")
    return int(rate)


def _as_columns(samples: Any) -> np.ndarray:
    """The samples, with a column for each channel."""
    array = np.asarray(samples)
    is_real = array.dtype.kind in "iuf"
    if not is_real or array.ndim not in (1, 2):
        raise GputrackError(
            "samples must be real numbers of shape (samples,) or (samples, channels), "
            f"not {array.dtype} of shape {array.shape}"
        )
    if not array.size:
        raise GputrackError("samples is empty; give at least one sample")
    columns = array.reshape(len(array), -1)
    channels = columns.shape[1]
    if channels > _MOST_CHANNELS:
        raise GputrackError(
            f"samples of shape {array.shape} would be {channels} channels; try samples.T"
        )
    return columns


def _require_room(result_bytes: int) -> None:
    limit = memory.memory_limit()
    if result_bytes > limit:
        raise GputrackError(
            f"the result would take {memory.in_words(result_bytes)} of the "
            f"{memory.in_words(limit)} of memory; store it with gputrack.track_files"
        )
