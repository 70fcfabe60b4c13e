"""The last step of tracking: from the tasks' sections to numbered contours and their table."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gputrack.engine.jobs.track.levels import notes_on_bearings, reception_columns
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Runner, Threads
from gputrack.engine.tasks.task import Outcome, Store
from gputrack.store.container.ledger import Entry
from gputrack.store.numbering.contours import Joined, join_sections, paint_ids
from gputrack.store.numbering.sections import SECTION
from gputrack.wording import some

_WRITERS = 4  # threads that write the numbers of contours, and mostly wait for the storage

ContourColumns = dict[str, np.ndarray]  # by name, each with a value for every contour


class ClosingMarks(NamedTuple):
    """The marks of a result that are known only once every chunk is tracked."""

    empty_selections: list[int]  # places in the plan's list of those in which nothing was found
    notes: list[str]  # the plan's, and then the tasks'
    device: str  # or several, with commas between
    calls: int
    contours: int


def assemble(
    plan: Plan, store: Store, outcomes: Sequence[Outcome], runner: Runner
) -> tuple[ContourColumns, ClosingMarks]:
    """Join the sections of every chunk into contours, write each frame's number, and measure them.

    Returns the table of contours and the closing marks, for the caller to store.
    """
    no_sections = np.empty(0, SECTION)  # a plan may have no chunk at all
    sections = np.concatenate([no_sections, *(outcome.sections for outcome in outcomes)])
    joined = join_sections(
        sections,
        plan.channels,
        plan.tracker.components,
        plan.tracker.depth,
        plan.choice.longest_pause,
    )
    Threads(_WRITERS).map(partial(_write_ids, joined, plan.lanes, store), plan.chunks)

    entries = [outcome.entry for outcome in outcomes]
    filled = {item for entry in entries for item in entry["filled"]}
    table = joined.table
    table = table | _selection_columns(plan, table, filled) | _file_columns(plan, table)
    known = dict(item for outcome in outcomes for item in outcome.receptions.items())
    table |= reception_columns(plan, store, joined, known, runner)

    selections = plan.selections or []
    empty = [item for item in range(len(selections)) if item not in filled]
    devices = sorted({entry["device"] for entry in entries})
    notes = [*plan.notes, *_notes_of_tasks(entries), *_notes_on_empty(plan, empty)]
    closing = ClosingMarks(
        empty_selections=empty,
        notes=notes + notes_on_bearings(plan, table["bearing"]),
        device=", ".join(devices) or "cpu",
        calls=int(table["call"].max(initial=0)),
        contours=len(table["call"]),
    )
    return table, closing


def _write_ids(joined: Joined, lanes: tuple[int, int], store: Store, chunk: range) -> None:
    store.write_ids(chunk, paint_ids(joined, lanes, chunk))


def _notes_of_tasks(entries: list[Entry]) -> list[str]:
    notes = sorted({warning for entry in entries for warning in entry["warnings"]})
    if unusable := sum(entry["unusable"] for entry in entries):
        notes.append(f"{unusable} samples were NaN, infinite or huge, and were read as silence")
    return notes


def _notes_on_empty(plan: Plan, empty: list[int]) -> list[str]:
    if not plan.selections or not empty:
        return []
    numbers = some([str(plan.selections[item].number) for item in empty])
    return [
        f"nothing was found in {len(empty):,} of {len(plan.selections):,} selection(s): {numbers}; "
        "`export --format selections` lists them"
    ]


def _selection_columns(plan: Plan, table: ContourColumns, filled: set[int]) -> ContourColumns:
    """The number and label of each contour's selection: 0 and "" without selections."""
    numbers = np.zeros(len(table["start"]), np.int32)
    labels = np.full(len(numbers), "", np.dtypes.StringDType())
    if plan.selections:
        stretches = plan.recording.timeline.stretch_at(table["start"])
        columns = [table[name].tolist() for name in ("start", "end", "f0_mean", "channel_number")]
        for row, (start, end, f0, channel) in enumerate(zip(*columns, strict=True)):
            grid = plan.grids[stretches[row]]
            selection = grid.selections.holding(start, end, f0, channel, filled)
            numbers[row] = selection.number
            labels[row] = selection.label
    return {"selection": numbers, "label": labels}


def _file_columns(plan: Plan, table: ContourColumns) -> ContourColumns:
    """The file in which each contour starts, and how many seconds into it."""
    timeline = plan.recording.timeline
    places = timeline.places(table["start"])
    names = np.array(timeline.names, np.dtypes.StringDType())
    return {"file": names[places.source], "file_offset": places.offset}
