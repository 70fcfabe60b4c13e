"""One task: read a chunk's audio, track it, and write its frames."""

import re
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.engine.batches import DIGESTS, Batch, halves, read_batches
from gputrack.engine.devices import Placement, thread_kernels
from gputrack.engine.plan import Part, Plan
from gputrack.kernels.interface import Kernels
from gputrack.store.container import DamageError
from gputrack.store.ledger import Entry
from gputrack.store.pieces import Owners, find_pieces
from gputrack.trackers.base import Excerpt, Frames, Mask
from gputrack.trackers.findings import Findings, within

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
    owners = Owners.from_json(entry.pop("owners"))
    pieces = find_pieces(frames, owners, arrays["time"], chunk.start, plan.starts)
    return Outcome(pieces, entry, False)


def has_same_audio(plan: Plan, store: Store, chunk: range) -> bool:
    """Whether a finished chunk was made from the samples that are there now."""
    if not (entry := store.entry(chunk)):
        return True
    batches = read_batches(plan, chunk, thread_kernels(Placement((), "")))
    return entry["audio"] == sum(batch.digest for batch in batches) % DIGESTS


def _track_chunk(plan: Plan, store: Store, chunk: range) -> Outcome:
    placement = plan.placement()
    kernels, unusable, digest = thread_kernels(placement), 0, 0
    frames, owner, calls = Findings.empty(*plan.lanes, len(chunk))
    for batch in read_batches(plan, chunk, kernels):
        for channel, part, found in _track_batch(plan, batch, kernels):
            found = found.moved(chunk.start + part.place - part.cells[0].start, len(calls))
            for whole, values in zip((*frames, owner), (*found.frames, found.owner), strict=True):
                whole[channel, :, part.place :][:, : values.shape[1]] = values
            calls = np.concatenate([calls, found.calls])
        unusable, digest = unusable + batch.unusable, digest + batch.digest
    time = plan.times(chunk)
    entry = {
        "span": [time[0], time[-1]],
        "audio": digest % DIGESTS,
        "unusable": unusable,
        "device": kernels.device,
        "warnings": placement.warnings,
    }
    owners = Owners.of(Findings(frames, owner, calls))
    store.write(chunk, {"time": time, **frames._asdict()}, entry | {"owners": owners.to_json()})
    return Outcome(find_pieces(frames, owners, time, chunk.start, plan.starts), entry, True)


def _track_batch(plan: Plan, batch: Batch, kernels: Kernels) -> list[tuple[int, Part, Findings]]:
    """By channel. If memory runs out, go on in halves, and keep later batches that small."""
    part = batch.part
    try:
        return [
            (channel, part, _track_channel(plan, batch, channel, kernels))
            for channel in range(len(batch.samples))
        ]
    except Exception as error:
        exhausted = isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
        if not exhausted or len(part.cells) == 1:
            raise
    # Only here, outside the handler, are the failed attempt's arrays let go.
    kernels.shrink(len(part.cells) // 2 * plan.tracker.cell)
    return [found for half in halves(plan, batch) for found in _track_batch(plan, half, kernels)]


def _track_channel(plan: Plan, batch: Batch, channel: int, kernels: Kernels) -> Findings:
    span, cells, _ = batch.part
    mask = plan.mask(span, plan.channels[channel])
    excerpt = Excerpt(batch.samples[channel], batch.start, plan.frames_of(span.stretch), mask)
    found = plan.tracker.track(kernels, excerpt, cells)
    if mask and isinstance(found, Frames):
        _drop_outside(found, mask, cells[0].start)
    return Findings.of(found)


def _drop_outside(found: Frames, mask: Mask, first: int) -> None:
    outside = ~within(found.f0, mask(first + np.arange(found.f0.shape[1])))
    found.f0[outside], found.confidence[outside], found.snr[outside] = np.nan, 0, np.nan
