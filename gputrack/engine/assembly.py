"""From the tasks' pieces to numbered contours and their table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.engine.task import Outcome, Store
from gputrack.store.contours import Joined, join_pieces, paint_ids
from gputrack.store.pieces import PIECE

Table = dict[str, np.ndarray]


def assemble(plan: Plan, store: Store, outcomes: Sequence[Outcome]) -> tuple[Table, dict[str, Any]]:
    """Write the contours' numbers. Returns the table, and the attributes only now known."""
    pieces = np.concatenate([np.empty(0, PIECE), *(outcome.pieces for outcome in outcomes)])
    joined = join_pieces(pieces, plan.channels, plan.tracker.components, plan.tracker.depth)
    Threads().map(partial(_write_ids, joined, plan.lanes, store), plan.chunks)

    entries, table = [outcome.entry for outcome in outcomes], joined.table
    notes = plan.notes + sorted({text for entry in entries for text in entry["warnings"]})
    if unusable := sum(entry["unusable"] for entry in entries):
        notes.append(f"{unusable} samples were NaN, infinite or huge, and were read as silence")
    found = {
        "notes": notes,
        "device": ", ".join(sorted({entry["device"] for entry in entries})) or "cpu",
        "calls": int(table["call"].max(initial=0)),
        "contours": len(table["call"]),
    }
    return table | _origins(plan, table), found


def _write_ids(joined: Joined, lanes: tuple[int, int], store: Store, chunk: range) -> None:
    store.write_ids(chunk, paint_ids(joined, lanes, chunk))


def _origins(plan: Plan, table: Table) -> Table:
    timeline, count = plan.recording.timeline, len(table["start"])
    places = timeline.places(table["start"])
    numbers, labels = np.zeros(count, np.int32), np.full(count, "", "T")
    if plan.selections:
        columns = (table[name].tolist() for name in ("start", "end", "f0_mean", "channel_number"))
        for row, selection in enumerate(map(plan.selections.holding, *columns)):
            numbers[row], labels[row] = selection.number, selection.label
    files = np.array(timeline.names, "T")[places.source]
    return {"selection": numbers, "label": labels, "file": files, "file_offset": places.offset}
