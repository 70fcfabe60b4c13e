"""One task: read a chunk's audio, track it, and write its frames."""

import re
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.engine.batches import DIGESTS, Batch, halves, read_batches
from gputrack.engine.devices import Placement, thread_kernels
from gputrack.engine.plan import Plan
from gputrack.kernels.interface import Kernels
from gputrack.store.container import DamageError
from gputrack.store.contours import find_pieces
from gputrack.store.ledger import Entry
from gputrack.trackers.base import Excerpt, Frames, Mask

# cuFFT, cuBLAS and the driver each report it in their own way.
_NO_MEMORY = re.compile("ALLOC_FAILED|out.of.memory", re.IGNORECASE)


class Store(Protocol):
    def entry(self, chunk: range) -> Entry | None: ...
    def read(self, chunk: range) -> dict[str, np.ndarray]: ...
    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: Entry) -> None: ...
    def write_ids(self, chunk: range, ids: np.ndarray) -> None: ...


class Outcome(NamedTuple):
    pieces: np.ndarray
    entry: Entry
    computed: bool  # and not found in the store


def complete_chunk(plan: Plan, store: Store, chunk: range) -> Outcome:
    return recall_chunk(plan, store, chunk) or _track_chunk(plan, store, chunk)


def recall_chunk(plan: Plan, store: Store, chunk: range) -> Outcome | None:
    """None unless the store holds the chunk, undamaged."""
    if not (entry := store.entry(chunk)):
        return None
    try:
        arrays = store.read(chunk)
    except DamageError:
        return None
    frames = Frames(*(arrays[name] for name in Frames._fields))
    return Outcome(find_pieces(frames, arrays["time"], chunk.start, plan.starts), entry, False)


def has_same_audio(plan: Plan, store: Store, chunk: range) -> bool:
    """Whether a finished chunk was made from the samples that are there now."""
    if not (entry := store.entry(chunk)):
        return True
    batches = read_batches(plan, chunk, thread_kernels(Placement((), "")))
    return entry["audio"] == sum(batch.digest for batch in batches) % DIGESTS


def _track_chunk(plan: Plan, store: Store, chunk: range) -> Outcome:
    placement = plan.placement()
    kernels, unusable, digest = thread_kernels(placement), 0, 0
    frames = Frames.empty(*plan.lanes, len(chunk))
    for batch in read_batches(plan, chunk, kernels):
        _track_batch(plan, batch, kernels, frames)
        unusable, digest = unusable + batch.unusable, digest + batch.digest
    time = plan.times(chunk)
    entry = {
        "span": [time[0], time[-1]],
        "audio": digest % DIGESTS,
        "unusable": unusable,
        "device": kernels.device,
        "warnings": placement.warnings,
    }
    store.write(chunk, {"time": time, **frames._asdict()}, entry)
    return Outcome(find_pieces(frames, time, chunk.start, plan.starts), entry, True)


def _track_batch(plan: Plan, batch: Batch, kernels: Kernels, frames: Frames) -> None:
    """If memory runs out, go on in halves, and keep later batches that small."""
    part = batch.part
    try:
        for channel, samples in enumerate(batch.samples):
            mask = plan.mask(part.span, plan.channels[channel])
            excerpt = Excerpt(samples, batch.start, plan.frames_of(part.span.stretch), mask)
            found = plan.tracker.track(kernels, excerpt, part.cells)
            if mask:
                _drop_outside(found, mask, part.cells[0].start)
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


def _drop_outside(found: Frames, mask: Mask, first: int) -> None:
    bands, f0 = mask(first + np.arange(found.f0.shape[1])), found.f0[..., None]
    outside = ~((f0 >= bands[..., 0]) & (f0 <= bands[..., 1])).any(axis=-1)
    found.f0[outside], found.confidence[outside], found.snr[outside] = np.nan, 0, np.nan
