"""Reading a part's audio a batch at a time, so that memory does not grow with the chunk."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gputrack.engine.grid import Part
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.footprint import batch_cells
from gputrack.engine.tasks.thinning import BLOCK_SAMPLES, add_thinned, blocks_of
from gputrack.formats.recordings.hashes import Hashed, hash_samples
from gputrack.formats.recordings.takes import read_take
from gputrack.kernels.interface import Kernels
from gputrack.kernels.specs import Signal
from gputrack.ranges import among
from gputrack.store.timeline import LARGEST_SAMPLE


class Batch(NamedTuple):
    """The cells for one pass through the kernels, with their audio."""

    part: Part
    samples: np.ndarray  # (channel, sample): `part.thinned_samples`, as integers or float32
    unusable: np.ndarray | int = 0  # for each frame, how many samples were replaced by silence
    hashes: tuple[Hashed, ...] = ()  # of the samples as they were read


def read_batches(plan: Plan, part: Part, kernels: Kernels) -> Iterator[Batch]:
    """Cut a part into batches that suit the kernels, and read the plan's channels for each.

    The batches reuse the kernels' buffers, so each is valid only until the next is asked for.
    """
    batch_parts = _cut_into_batches(plan, part, kernels)
    if kernels.reads_ahead:
        yield from _read_ahead(plan, batch_parts, kernels)
        return
    for batch_part in batch_parts:
        yield _read(plan, batch_part, _buffer(plan, batch_part, kernels, slot=0))


def halves(batch: Batch) -> Iterator[Batch]:
    """Two batches with half of the cells each. They have samples, but no counts or hashes."""
    whole = batch.part
    middle = len(whole.cells) // 2
    for half in (whole.select(0, middle), whole.select(middle, len(whole.cells))):
        yield Batch(half, batch.samples[:, among(half.thinned_samples, whole.thinned_samples)])


def _cut_into_batches(plan: Plan, part: Part, kernels: Kernels) -> Iterator[Part]:
    first = 0
    while first < len(part.cells):
        # The size is asked for each time, because it shrinks if memory runs out.
        stop = first + batch_cells(plan, part.grid, kernels)
        yield part.select(first, stop)
        first = stop


def _read_ahead(plan: Plan, parts: Iterator[Part], kernels: Kernels) -> Iterator[Batch]:
    """While the caller searches the batch in one buffer, a thread reads the next into another."""
    with ThreadPoolExecutor(1) as reader:
        current = None
        for number, part in enumerate(parts):
            buffer = _buffer(plan, part, kernels, slot=number % 2)
            following = reader.submit(_read, plan, part, buffer)
            if current:
                yield current.result()
            current = following
        if current:
            yield current.result()


def _buffer(plan: Plan, part: Part, kernels: Kernels, slot: int) -> np.ndarray:
    shape = (len(plan.channels), len(part.thinned_samples))
    is_thinned = part.grid.playback.thinning > 1
    dtype = np.float32 if is_thinned else plan.recording.timeline.dtype
    return kernels.staging(slot, shape, np.dtype(dtype))


def _read(plan: Plan, part: Part, buffer: np.ndarray) -> Batch:
    if part.grid.playback.thinning > 1:
        return _read_thinned(plan, part, buffer)
    return _read_samples(plan, part, part.samples.start, buffer)


def _read_thinned(plan: Plan, part: Part, buffer: np.ndarray) -> Batch:
    buffer[:] = 0
    channels = len(plan.channels)
    room = np.empty(channels * BLOCK_SAMPLES, plan.recording.timeline.dtype)
    unusable: np.ndarray | int = 0
    hashes: list[Hashed] = []
    for span in blocks_of(part.samples):
        block_buffer = room[: channels * len(span)].reshape(channels, -1)
        block = _read_samples(plan, part, span.start, block_buffer)
        unusable = unusable + block.unusable
        hashes += block.hashes
        for samples, thinned in zip(block.samples, buffer, strict=True):
            target = Signal(thinned, part.thinned_samples.start)
            add_thinned(Signal(samples, span.start), part.grid.playback.thinning, target)
    return Batch(part, buffer, unusable, tuple(hashes))


def _read_samples(plan: Plan, part: Part, start: int, buffer: np.ndarray) -> Batch:
    """Fill the buffer at the take's own rate, from its sample `start` on."""
    take = part.grid.take
    read_take(plan.recording, take, start, plan.channels, buffer)
    hashes = tuple(hash_samples(take, start, buffer))
    if buffer.dtype.kind != "f" or not buffer.size:
        return Batch(part, buffer, hashes=hashes)
    unusable = _silence_unusable(part, start, buffer)
    return Batch(part, buffer.astype(np.float32, copy=False), unusable, hashes)


def _silence_unusable(part: Part, start: int, samples: np.ndarray) -> np.ndarray | int:
    """Set NaN, infinite and huge samples to 0. Returns how many each frame had, or just 0."""
    if -LARGEST_SAMPLE < samples.min() <= samples.max() < LARGEST_SAMPLE:
        return 0
    is_unusable = ~(np.abs(samples) < LARGEST_SAMPLE)  # negated, so that NaN counts too
    samples[is_unusable] = 0
    return _count_by_frame(part, start, is_unusable)


def _count_by_frame(part: Part, start: int, is_marked: np.ndarray) -> np.ndarray:
    """How many (channel, sample) are marked from each frame's time to the next's.

    The frames are the part's, and the first sample is the take's number `start`.
    """
    samples_per_frame = part.grid.tracker.hop * part.grid.take.rate
    frame_edges = np.arange(part.frames.start, part.frames.stop + 1)
    sample_edges = np.floor(frame_edges * samples_per_frame).astype(int) - start
    marked_before = np.r_[0, np.cumsum(is_marked.sum(axis=0))]
    return np.diff(marked_before[np.clip(sample_edges, 0, is_marked.shape[1])])
