"""One task: read a chunk's audio, track it, and write its frames."""

from collections.abc import Iterator
from math import ceil, floor
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.engine.plan import Part, Plan
from gputrack.kernels.devices import thread_kernels
from gputrack.kernels.interface import Kernels
from gputrack.store.contours import find_pieces
from gputrack.trackers.base import Excerpt, Frames

_LARGEST_SAMPLE = 1e12  # beyond this, power overflows float32


class Writer(Protocol):
    def write(self, chunk: range, arrays: dict[str, np.ndarray]) -> None: ...


class Outcome(NamedTuple):
    pieces: np.ndarray
    unusable: int  # samples that were read as silence
    device: str


def track_chunk(plan: Plan, writer: Writer, chunk: range) -> Outcome:
    kernels, unusable = thread_kernels(), 0
    frames = Frames.empty(*plan.lanes, len(chunk))
    for part in plan.parts(chunk):
        for batch in _batches(plan, part, kernels):
            samples, start, count = _read(plan, batch, kernels)
            unusable += count
            for channel, row in enumerate(samples):
                found = plan.tracker.track(kernels, Excerpt(row, start, batch.frames), batch.cells)
                for whole, values in zip(frames, found, strict=True):
                    whole[channel, :, batch.place :][:, : values.shape[1]] = values
    time = plan.times(chunk)
    writer.write(chunk, {"time": time, **frames._asdict()})
    return Outcome(find_pieces(frames, time, chunk.start, plan.starts), unusable, kernels.device)


def _batches(plan: Plan, part: Part, kernels: Kernels) -> Iterator[Part]:
    """As many cells at a time as suit the device, so memory does not grow with the chunk."""
    tracker, timeline = plan.tracker, plan.recording.timeline
    row_bytes = len(plan.channels) * np.dtype(timeline.dtype).itemsize
    frames = min(
        kernels.batch_frames,
        kernels.batch_frames * 0.005 / tracker.hop,
        kernels.batch_bytes / (row_bytes * timeline.sample_rate * tracker.hop),
    )
    size = max(1, round(frames) // tracker.cell)
    for first in range(0, len(part.cells), size):
        cells = part.cells[first : first + size]
        yield part._replace(cells=cells, place=part.place + cells[0].start - part.cells[0].start)


def _read(plan: Plan, batch: Part, kernels: Kernels) -> tuple[np.ndarray, int, int]:
    """A batch's samples with their margins, where they start, and how many were unusable."""
    timeline, stretch = plan.recording.timeline, batch.stretch
    step, margin = (
        plan.tracker.hop * timeline.sample_rate,
        plan.tracker.margin * timeline.sample_rate,
    )
    first, last = floor(batch.cells[0].start * step), floor(batch.cells[-1].stop * step)
    start, stop = max(stretch.start, first - ceil(margin)), min(stretch.stop, last + ceil(margin))
    samples = kernels.staging((len(plan.channels), stop - start), np.dtype(timeline.dtype))
    channels = [channel - 1 for channel in plan.channels]
    plan.recording.read(stretch.stored + start - stretch.start, channels, samples)
    if samples.dtype.kind == "i":
        return samples, start, 0
    count = 0
    if not -_LARGEST_SAMPLE < samples.min() <= samples.max() < _LARGEST_SAMPLE:
        unusable = ~(np.abs(samples) < _LARGEST_SAMPLE)
        samples[unusable] = 0
        count = int(unusable[:, max(first - start, 0) : last - start].sum())
    return samples.astype(np.float32, copy=False), start, count
