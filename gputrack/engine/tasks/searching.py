"""Running the tracker over a part's cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.engine.grid import Part
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.batches import Batch, halves, read_batches
from gputrack.formats.recordings.hashes import Hashed
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.findings import Findings, within

# cuFFT, cuBLAS and the driver each report it in their own way.
_NO_MEMORY = re.compile("ALLOC_FAILED|out.of.memory", re.IGNORECASE)


class Searched(NamedTuple):
    frames: range
    found: Findings  # (channel, lane, frame)
    unusable: np.ndarray  # samples, for each frame
    hashes: list[Hashed]


class _Answer(NamedTuple):
    row: int  # among the plan's channels
    frames: range
    found: Findings


def search(plan: Plan, part: Part, kernels: Kernels, rows: Sequence[int] | None = None) -> Searched:
    """`rows` are those of the plan's channels to search. The default is all."""
    rows = range(len(plan.channels)) if rows is None else rows
    found = Findings.empty(*plan.lanes, len(part.frames))
    unusable = np.zeros(len(part.frames), int)
    hashes: list[Hashed] = []
    lanes = _lanes(plan, part)
    for batch in read_batches(plan, part, kernels):
        for answer in _search_batch(plan, batch, rows, kernels):
            found = found.put((answer.row, lanes, among(answer.frames, part.frames)), answer.found)
        unusable[among(batch.part.frames, part.frames)] = batch.unusable
        hashes += batch.hashes
    return Searched(part.frames, found, unusable, hashes)


def _lanes(plan: Plan, part: Part) -> np.ndarray:
    """Which of the result's lanes the take's tracker fills: a slow file may hold no high voice."""
    every = np.arange(plan.lanes[1]).reshape(plan.tracker.depth, -1)
    return every[:, : len(part.grid.tracker.components)].ravel()


def _search_batch(plan: Plan, batch: Batch, rows: Sequence[int], kernels: Kernels) -> list[_Answer]:
    """If memory runs out, go on in halves, and keep later batches that small."""
    part = batch.part
    try:
        return [_Answer(row, part.frames, _track(plan, batch, row, kernels)) for row in rows]
    except Exception as error:
        exhausted = isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
        if not exhausted or len(part.cells) == 1:
            raise
    # Only here, outside the handler, are the failed attempt's arrays let go.
    kernels.shrink(len(part.cells) // 2 * plan.tracker.cell)
    return [one for half in halves(batch) for one in _search_batch(plan, half, rows, kernels)]


def _track(plan: Plan, batch: Batch, row: int, kernels: Kernels) -> Findings:
    part = batch.part
    mask = part.mask(plan.channels[row])
    excerpt = Excerpt(batch.samples[row], batch.start, part.grid.frames_of(part.heard), mask)
    found = part.grid.tracker.track(kernels, excerpt, part.cells)
    if mask and isinstance(found, Frames):
        bands = mask(np.arange(part.frames.start, part.frames.stop))
        return Findings.of(found).only(within(found.f0, bands))
    return Findings.of(found)
