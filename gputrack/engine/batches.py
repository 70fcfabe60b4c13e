"""Reading a chunk's audio a batch at a time, so that memory does not grow with the chunk."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from gputrack.engine.plan import Part, Plan
from gputrack.kernels.interface import Kernels

DIGESTS = 2**16  # a digest counts modulo this
_LARGEST_SAMPLE = 1e12  # beyond this, power overflows float32


class Batch(NamedTuple):
    part: Part
    samples: np.ndarray  # (channel, sample), with margins
    start: int  # on the timeline
    unusable: int  # samples that were replaced by silence
    digest: int  # of the cells' own samples; those of two halves add up to that of the whole


def read_batches(plan: Plan, chunk: range, kernels: Kernels) -> Iterator[Batch]:
    """Each batch is valid until the next is asked for."""
    parts = (part for whole in plan.parts(chunk) for part in _split(plan, whole, kernels))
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


def halves(plan: Plan, batch: Batch) -> Iterator[Batch]:
    cells = len(batch.part.cells)
    for part in batch.part.select(0, cells // 2), batch.part.select(cells // 2, cells):
        span = _samples(plan, part, plan.tracker.margin)
        samples = batch.samples[:, span.start - batch.start : span.stop - batch.start]
        yield Batch(part, samples, span.start, 0, 0)


def _split(plan: Plan, part: Part, kernels: Kernels) -> Iterator[Part]:
    tracker, timeline, first = plan.tracker, plan.recording.timeline, 0
    row_bytes = len(plan.channels) * np.dtype(timeline.dtype).itemsize
    while first < len(part.cells):
        frames = min(
            kernels.batch_frames * min(1, 0.005 / tracker.hop),
            kernels.batch_bytes / (row_bytes * timeline.sample_rate * tracker.hop),
        )
        stop = first + max(1, round(frames) // tracker.cell)
        yield part.select(first, stop)
        first = stop


def _samples(plan: Plan, part: Part, margin: float) -> range:
    rate = plan.recording.timeline.sample_rate
    step, extra = plan.tracker.hop * rate, ceil(margin * rate)
    return range(
        max(part.span.stretch.start, floor(part.cells[0].start * step) - extra),
        min(part.span.stretch.stop, floor(part.cells[-1].stop * step) + extra),
    )


def _room(plan: Plan, part: Part, kernels: Kernels, slot: int) -> np.ndarray:
    shape = len(plan.channels), len(_samples(plan, part, plan.tracker.margin))
    return kernels.staging(slot, shape, np.dtype(plan.recording.timeline.dtype))


def _read(plan: Plan, part: Part, samples: np.ndarray) -> Batch:
    start, count = _samples(plan, part, plan.tracker.margin).start, 0
    stretch, channels = part.span.stretch, [channel - 1 for channel in plan.channels]
    plan.recording.read(stretch.stored + start - stretch.start, channels, samples)
    cells = _samples(plan, part, 0)
    own = slice(cells.start - start, cells.stop - start)
    digest = int(samples[:, own].view(np.uint16).sum(dtype=np.uint16))
    if samples.dtype.kind == "f" and samples.size:
        if not -_LARGEST_SAMPLE < samples.min() <= samples.max() < _LARGEST_SAMPLE:
            unusable = ~(np.abs(samples) < _LARGEST_SAMPLE)
            samples[unusable] = 0
            count = int(unusable[:, own].sum())
        samples = samples.astype(np.float32, copy=False)
    return Batch(part, samples, start, count, digest)
