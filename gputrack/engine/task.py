"""One task: read a chunk's audio, track it, and write its frames."""

import re
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.engine.batches import Batch, halves, read_batches
from gputrack.engine.devices import thread_kernels
from gputrack.engine.plan import Plan
from gputrack.kernels.interface import Kernels
from gputrack.store.contours import find_pieces
from gputrack.trackers.base import Excerpt, Frames

# cuFFT, cuBLAS and the driver each report it in their own way.
_NO_MEMORY = re.compile("ALLOC_FAILED|out.of.memory", re.IGNORECASE)


class Writer(Protocol):
    def write(self, chunk: range, arrays: dict[str, np.ndarray]) -> None: ...


class Outcome(NamedTuple):
    pieces: np.ndarray
    unusable: int  # samples that were read as silence
    device: str
    warnings: tuple[str, ...]


def track_chunk(plan: Plan, writer: Writer, workers: int, chunk: range) -> Outcome:
    placement = plan.placement()
    kernels, unusable = thread_kernels(placement, workers), 0
    frames = Frames.empty(*plan.lanes, len(chunk))
    for batch in read_batches(plan, chunk, kernels):
        _track_batch(plan, batch, kernels, frames)
        unusable += batch.unusable
    time = plan.times(chunk)
    writer.write(chunk, {"time": time, **frames._asdict()})
    pieces = find_pieces(frames, time, chunk.start, plan.starts)
    return Outcome(pieces, unusable, kernels.device, placement.warnings)


def _track_batch(plan: Plan, batch: Batch, kernels: Kernels, frames: Frames) -> None:
    """If memory runs out, go on in halves, and keep later batches that small."""
    part = batch.part
    try:
        for channel, samples in enumerate(batch.samples):
            found = plan.tracker.track(
                kernels, Excerpt(samples, batch.start, part.frames), part.cells
            )
            for whole, values in zip(frames, found, strict=True):
                whole[channel, :, part.place :][:, : values.shape[1]] = values
        return
    except Exception as error:
        exhausted = isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
        if not exhausted or len(part.cells) == 1:
            raise
    # Only here, outside the handler, are the failed attempt's arrays let go.
    kernels.shrink(len(part.cells) // 2 * plan.tracker.cell)
    for half in halves(plan, batch):
        _track_batch(plan, half, kernels, frames)
