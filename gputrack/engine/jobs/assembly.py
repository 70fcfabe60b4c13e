"""From the tasks' sections to numbered contours and their table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.engine.tasks.task import Outcome, Store
from gputrack.store.contours import Joined, join_sections, paint_ids
from gputrack.store.sections import SECTION
from gputrack.wording import some

Table = dict[str, np.ndarray]


def assemble(plan: Plan, store: Store, outcomes: Sequence[Outcome]) -> tuple[Table, dict[str, Any]]:
    """Write the contours' numbers. Returns the table, and the attributes only now known."""
    sections = np.concatenate([np.empty(0, SECTION), *(outcome.sections for outcome in outcomes)])
    joined = join_sections(sections, plan.channels, plan.tracker.components, plan.tracker.depth)
    Threads().map(partial(_write_ids, joined, plan.lanes, store), plan.chunks)

    entries = [outcome.entry for outcome in outcomes]
    table = joined.table
    notes = plan.notes + sorted({text for entry in entries for text in entry["warnings"]})
    if unusable := sum(entry["unusable"] for entry in entries):
        notes.append(f"{unusable} samples were NaN, infinite or huge, and were read as silence")
    filled = {item for entry in entries for item in entry["filled"]}
    selections = plan.selections or []
    empty = [item for item in range(len(selections)) if item not in filled]
    if empty:
        numbers = some([str(selections[item].number) for item in empty])
        notes.append(
            f"nothing was found in {len(empty):,} of {len(selections):,} selection(s): {numbers}; "
            "`export --format selections` lists them"
        )
    found = {
        "empty_selections": empty,
        "notes": notes,
        "device": ", ".join(sorted({entry["device"] for entry in entries})) or "cpu",
        "calls": int(table["call"].max(initial=0)),
        "contours": len(table["call"]),
    }
    return table | _origins(plan, table, filled), found


def _write_ids(joined: Joined, lanes: tuple[int, int], store: Store, chunk: range) -> None:
    store.write_ids(chunk, paint_ids(joined, lanes, chunk))


def _origins(plan: Plan, table: Table, filled: set[int]) -> Table:
    timeline = plan.recording.timeline
    places = timeline.places(table["start"])
    numbers = np.zeros(len(table["start"]), np.int32)
    labels = np.full(len(numbers), "", "T")
    if plan.selections:
        columns = (table[name].tolist() for name in ("start", "end", "f0_mean", "channel_number"))
        takes = timeline.stretch_at(table["start"])
        for row, (take, *contour) in enumerate(zip(takes, *columns, strict=True)):
            selection = plan.grids[take].selections.holding(*contour, filled)
            numbers[row] = selection.number
            labels[row] = selection.label
    files = np.array(timeline.names, "T")[places.source]
    return {"selection": numbers, "label": labels, "file": files, "file_offset": places.offset}
