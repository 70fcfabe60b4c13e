"""One task: read a chunk's audio, track it, and write its frames."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.engine.boxes.picking import Kept, frames_to_judge, keep_masked, keep_picked
from gputrack.engine.devices.choosing import thread_kernels
from gputrack.engine.grid import Grid, Part
from gputrack.engine.levels.pieces import Known
from gputrack.engine.plan import Plan, Share
from gputrack.engine.tasks.measuring import is_worth_measuring
from gputrack.engine.tasks.searching import Searched, search
from gputrack.formats.recordings.hashes import Hashed
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among
from gputrack.store.container.damage import DamageError
from gputrack.store.container.ledger import Entry
from gputrack.store.numbering.sections import Owners, find_sections
from gputrack.trackers.base import Frames
from gputrack.trackers.findings import Findings

# Around selections a usual cell is cut into this many, so that a short selection costs little.
_SHORT_CELLS_PER_CELL = 4
# A part with this many short cells takes on no further selection, which bounds its memory.
_MOST_SHORT_CELLS = 64


class Store(Protocol):
    """Where tasks put their frames: a result, or arrays in memory. Chunks are ranges of frames."""

    def entry(self, chunk: range) -> Entry | None:
        """The chunk's entry in the ledger, or None if the chunk is not done."""

    def read(self, chunk: range) -> dict[str, np.ndarray]:
        """The arrays that `write` was given. Raises DamageError if they have changed since."""

    def read_f0(self, chunk: range) -> np.ndarray:
        """Only that one of them."""

    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: Entry) -> None:
        """Keep `time` (frame) and each field of `Frames` (channel, lane, frame), then the entry."""

    def write_ids(self, chunk: range, ids: np.ndarray) -> None:
        """Keep the number of the contour that each (channel, lane, frame) belongs to."""


class Outcome(NamedTuple):
    """What a task hands back to its job: a few numbers, and no frames."""

    sections: np.ndarray  # of SECTION: as much of each contour as lies in the chunk
    entry: Entry  # the ledger's, without its long lists of owners and hashes
    computed: bool  # False if the store held the chunk already
    receptions: Known  # of the contours that were measured on the way


class ServingPart(NamedTuple):
    """A part to search, and the shares of a chunk that get their frames from that search."""

    part: Part
    shares: list[Share]


class _ChunkFindings(NamedTuple):
    found: Findings  # (channel, lane, frame)
    filled: set[int]  # the selections in which something was found, by their place in the plan
    unusable: int  # samples that were replaced by silence
    hashes: list[Hashed]  # of the audio that was read
    receptions: Known


def complete_chunk(plan: Plan, store: Store, chunk: range) -> Outcome:
    """Track a chunk and write it, unless the store holds it already."""
    return recall_chunk(plan, store, chunk) or _track_chunk(plan, store, chunk)


def recall_chunk(plan: Plan, store: Store, chunk: range) -> Outcome | None:
    """The outcome of a chunk that was tracked earlier, or None if it is missing or damaged."""
    entry = store.entry(chunk)
    if not entry:
        return None
    try:
        arrays = store.read(chunk)
    except DamageError:
        return None
    frames = Frames(*(arrays[name] for name in Frames._fields))
    owners = Owners.from_json(entry.pop("owners"))
    del entry["hashes"]
    sections = find_sections(frames, owners, arrays["time"], chunk.start, plan.starts)
    return Outcome(sections, entry, computed=False, receptions={})


def _track_chunk(plan: Plan, store: Store, chunk: range) -> Outcome:
    placement = plan.placement()
    kernels = thread_kernels(placement)
    findings = _search_chunk(plan, chunk, kernels)
    frames = findings.found.frames
    owners = Owners.of(findings.found)
    time = plan.times(chunk)

    entry = {
        "span": [time[0], time[-1]],
        "filled": sorted(findings.filled),
        "unusable": findings.unusable,
        "device": kernels.device,
        "warnings": placement.warnings,
    }
    stored_entry = entry | {"owners": owners.to_json(), "hashes": findings.hashes}
    store.write(chunk, {"time": time, **frames._asdict()}, stored_entry)

    sections = find_sections(frames, owners, time, chunk.start, plan.starts)
    return Outcome(sections, entry, computed=True, receptions=findings.receptions)


def _search_chunk(plan: Plan, chunk: range, kernels: Kernels) -> _ChunkFindings:
    found = None
    filled: set[int] = set()
    unusable = 0
    hashes: list[Hashed] = []
    receptions: Known = {}
    for part, shares in parts_of(plan, chunk):
        searched = search(plan, part, kernels, measures=is_worth_measuring(plan))
        receptions |= searched.receptions
        hashes += searched.hashes
        for share in shares:
            kept = _keep(plan, share, searched, kernels)
            # A search counts frames within its take, and a chunk along the result's time axis.
            on_axis = range(share.place, share.place + len(share.frames))
            shift = on_axis.start - share.frames.start
            if on_axis == chunk:  # as for most of a long take, so a copy is spared
                found = kept.found.moved(shift, calls=0)
            else:
                found = found or Findings.empty(*plan.lanes, len(chunk))
                found = found.put(np.s_[..., among(on_axis, chunk)], kept.found, shift)
            filled |= kept.filled
            unusable += searched.unusable_in(share.frames)
    assert found  # every chunk has a share
    return _ChunkFindings(found, filled, unusable, hashes, receptions)


def _keep(plan: Plan, share: Share, searched: Searched, kernels: Kernels) -> Kept:
    """As much of a search's findings as belongs in the result, within one share."""
    if plan.selections is None:
        return Kept(searched.found_in(share.frames), filled=set())
    if plan.strict_boxes:
        return keep_masked(plan, share, searched)
    return keep_picked(plan, share, searched, kernels)


def parts_of(plan: Plan, chunk: range) -> Iterator[ServingPart]:
    """What must be searched for a chunk, in order. A part may reach beyond the chunk."""
    for grid, shares in groupby(plan.shares(chunk), key=lambda share: share.span.grid):
        if grid.selections is None:
            for share in shares:
                yield ServingPart(grid.open_part(share.frames, plan.tracker.cell), [share])
        elif plan.strict_boxes:
            for share in shares:
                part = grid.masked_part(share.frames, share.span.frames, grid.selections)
                yield ServingPart(part, [share])
        else:
            yield from _parts_around_boxes(plan, grid, list(shares))


def _parts_around_boxes(plan: Plan, grid: Grid, shares: list[Share]) -> Iterator[ServingPart]:
    """Selections that lie close together have cells in common, so one part serves them all."""
    cell_length = plan.tracker.cell // _SHORT_CELLS_PER_CELL
    first_share, *later_shares = shares
    part = grid.open_part(frames_to_judge(plan, first_share), cell_length)
    served = [first_share]
    for share in later_shares:
        needed = grid.open_part(frames_to_judge(plan, share), cell_length)
        adjoins = needed.frames.start <= part.frames.stop
        if adjoins and len(part.cells) < _MOST_SHORT_CELLS:
            part = grid.open_part(range(part.frames.start, needed.frames.stop), cell_length)
            served.append(share)
        else:
            yield ServingPart(part, served)
            part = needed
            served = [share]
    yield ServingPart(part, served)
