"""Reading a part's audio a batch at a time, so that memory does not grow with the chunk."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gputrack.engine.grid import Part
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.footprint import batch_cells
from gputrack.formats.recordings.hashes import Hashed, hash_samples
from gputrack.formats.recordings.takes import read_take
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among
from gputrack.store.timeline import LARGEST_SAMPLE


class Batch(NamedTuple):
    part: Part
    samples: np.ndarray  # (channel, sample), with margins
    start: int  # within the take
    unusable: np.ndarray | int = 0  # for each frame, the samples that were replaced by silence
    hashes: tuple[Hashed, ...] = ()


def read_batches(plan: Plan, whole: Part, kernels: Kernels) -> Iterator[Batch]:
    """Each batch is valid until the next is asked for."""
    parts = _split(plan, whole, kernels)
    if not kernels.reads_ahead:
        yield from (_read(plan, part, _room(plan, part, kernels, 0)) for part in parts)
        return
    with ThreadPoolExecutor(1) as reader:
        pending = None
        for number, part in enumerate(parts):
            following = reader.submit(_read, plan, part, _room(plan, part, kernels, number % 2))
            if pending:
                yield pending.result()
            pending = following
        if pending:
            yield pending.result()


def halves(batch: Batch) -> Iterator[Batch]:
    cells = len(batch.part.cells)
    for part in batch.part.select(0, cells // 2), batch.part.select(cells // 2, cells):
        span = _needed(part)
        yield Batch(part, batch.samples[:, among(span, _needed(batch.part))], span.start)


def _split(plan: Plan, part: Part, kernels: Kernels) -> Iterator[Part]:
    first = 0
    while first < len(part.cells):
        stop = first + batch_cells(plan, part.grid, kernels)  # fewer, once memory has run out
        yield part.select(first, stop)
        first = stop


def _needed(part: Part) -> range:
    return part.samples(part.grid.tracker.margin)


def _room(plan: Plan, part: Part, kernels: Kernels, slot: int) -> np.ndarray:
    shape = len(plan.channels), len(_needed(part))
    return kernels.staging(slot, shape, np.dtype(plan.recording.timeline.dtype))


def _read(plan: Plan, part: Part, samples: np.ndarray) -> Batch:
    take = part.grid.take
    start = _needed(part).start
    read_take(plan.recording, take, start, plan.channels, samples)
    hashes = tuple(hash_samples(take, start, samples))
    counts: np.ndarray | int = 0
    if samples.dtype.kind == "f" and samples.size:
        if not -LARGEST_SAMPLE < samples.min() <= samples.max() < LARGEST_SAMPLE:
            unusable = ~(np.abs(samples) < LARGEST_SAMPLE)
            samples[unusable] = 0
            counts = _by_frame(part, unusable, start)
        samples = samples.astype(np.float32, copy=False)
    return Batch(part, samples, start, counts, hashes)


def _by_frame(part: Part, marked: np.ndarray, start: int) -> np.ndarray:
    """How many samples are marked from each frame's time to the next's."""
    step = part.grid.tracker.hop * part.grid.take.rate
    edges = np.floor(np.arange(part.frames.start, part.frames.stop + 1) * step).astype(int)
    totals = np.r_[0, np.cumsum(marked.sum(axis=0))]
    return np.diff(totals[np.clip(edges - start, 0, marked.shape[1])])
