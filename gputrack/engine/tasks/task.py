"""One task: read a chunk's audio, track it, and write its frames."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.engine.boxes.picking import Kept, frames_to_judge, keep_masked, keep_picked
from gputrack.engine.devices.choosing import thread_kernels
from gputrack.engine.grid import Part
from gputrack.engine.plan import Plan, Share
from gputrack.engine.tasks.searching import Searched, search
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among
from gputrack.store.container import DamageError
from gputrack.store.ledger import Entry
from gputrack.store.sections import Owners, find_sections
from gputrack.trackers.base import Frames
from gputrack.trackers.findings import Findings

_SELECTION_CELLS = 4  # to a usual cell, so that a short selection costs little
_MOST_SHARED_CELLS = 64  # of those, in a part that serves several spans


class Store(Protocol):
    def entry(self, chunk: range) -> Entry | None: ...
    def read(self, chunk: range) -> dict[str, np.ndarray]: ...
    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: Entry) -> None: ...
    def write_ids(self, chunk: range, ids: np.ndarray) -> None: ...


class Outcome(NamedTuple):
    sections: np.ndarray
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
    del entry["hashes"]
    sections = find_sections(frames, owners, arrays["time"], chunk.start, plan.starts)
    return Outcome(sections, entry, False)


def _track_chunk(plan: Plan, store: Store, chunk: range) -> Outcome:
    placement = plan.placement()
    kernels = thread_kernels(placement)
    found = Findings.empty(*plan.lanes, len(chunk))
    hashes = []
    filled: set[int] = set()
    unusable = 0
    for part, shares in parts_of(plan, chunk):
        searched = search(plan, part, kernels)
        hashes += searched.hashes
        for share in shares:
            kept = _keep(plan, share, searched, kernels)
            places = range(share.place, share.place + len(share.frames))
            shift = share.place - share.frames.start
            found = found.put(np.s_[..., among(places, chunk)], kept.found, shift)
            filled |= kept.filled
            unusable += int(searched.unusable[among(share.frames, searched.frames)].sum())
    time = plan.times(chunk)
    entry = {
        "span": [time[0], time[-1]],
        "filled": sorted(filled),
        "unusable": unusable,
        "device": kernels.device,
        "warnings": placement.warnings,
    }
    owners = Owners.of(found)
    arrays = {"time": time, **found.frames._asdict()}
    store.write(chunk, arrays, entry | {"owners": owners.to_json(), "hashes": hashes})
    return Outcome(find_sections(found.frames, owners, time, chunk.start, plan.starts), entry, True)


def parts_of(plan: Plan, chunk: range) -> Iterator[tuple[Part, list[Share]]]:
    """What must be searched for a chunk, and the shares that each part serves."""
    for grid, shares in groupby(plan.shares(chunk), lambda share: share.span.grid):
        if grid.selections is None:
            yield from ((grid.open_part(s.frames, plan.tracker.cell), [s]) for s in shares)
        elif plan.strict_boxes:
            masks = grid.selections
            yield from ((grid.masked_part(s.frames, s.span.frames, masks), [s]) for s in shares)
        else:
            yield from _shared_parts(plan, list(shares))


def _shared_parts(plan: Plan, shares: list[Share]) -> Iterator[tuple[Part, list[Share]]]:
    """Selections that lie close together have cells in common, which are searched once."""
    cell = plan.tracker.cell // _SELECTION_CELLS
    parts = [share.span.grid.open_part(frames_to_judge(plan, share), cell) for share in shares]
    part = parts[0]
    served = [shares[0]]
    for following, share in zip(parts[1:], shares[1:], strict=True):
        if following.frames.start > part.frames.stop or len(part.cells) >= _MOST_SHARED_CELLS:
            yield part, served
            part = following
            served = [share]
        else:
            part = part.grid.open_part(range(part.frames.start, following.frames.stop), cell)
            served.append(share)
    yield part, served


def _keep(plan: Plan, share: Share, searched: Searched, kernels: Kernels) -> Kept:
    if plan.selections is None:
        return Kept(searched.found.at(np.s_[..., among(share.frames, searched.frames)]), set())
    if plan.strict_boxes:
        return keep_masked(plan, share, searched)
    return keep_picked(plan, share, searched, kernels)
