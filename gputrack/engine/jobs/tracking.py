"""The job that writes a result: begin, complete the chunks, finish.

One command does all three. A job array does them in separate processes.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from gputrack.engine.jobs.assembly import assemble
from gputrack.engine.jobs.reasons import why_nothing
from gputrack.engine.jobs.rerun import (
    can_go_on,
    earlier_work,
    owning,
    refusal,
    require_same,
    require_same_audio,
)
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Progress, Runner
from gputrack.engine.tasks.footprint import task_bytes
from gputrack.engine.tasks.task import Outcome, complete_chunk, recall_chunk
from gputrack.errors import GputrackError
from gputrack.formats.recordings.hashes import Suspects, find_edit
from gputrack.presets import Preset
from gputrack.store.location import Location
from gputrack.store.marks import open_marks
from gputrack.store.replacing import replacement_marks, replacement_of
from gputrack.store.result import stored_preset
from gputrack.store.result_store import ResultStore
from gputrack.version import __version__

Tell = Callable[[Iterable[str]], None]


class Tracked(NamedTuple):
    found: dict[str, Any]  # notes, device and counts
    computed: list[bool]  # for each chunk; the others were there already


def track(
    plan: Plan,
    output: Location,
    runner: Runner,
    overwrite: bool = False,
    progress: Progress | None = None,
    tell: Tell | None = None,
) -> Tracked | None:
    """None if the output was this result already. `tell` hears what becomes of an older result."""
    notes = runner.make_room(task_bytes(plan))
    if tell:
        tell(notes)
    with owning(output, "result"):
        if not (store := _begin(plan, output, runner, overwrite, tell)):
            return None
        outcomes = runner.map(partial(complete_chunk, plan, store), plan.chunks, progress)
        return _finish(plan, store, outcomes)


def begin(
    plan: Plan, output: Location, runner: Runner, overwrite: bool, tell: Tell | None = None
) -> bool:
    """False if there is nothing to do."""
    with owning(output, "result"):
        return _begin(plan, output, runner, overwrite, tell) is not None


def track_part(
    plan: Plan, output: Location, runner: Runner, part: int, parts: int, progress: Progress | None
) -> list[bool]:
    """Complete every `parts`-th chunk, from number `part` (counted from 1) on."""
    runner.make_room(task_bytes(plan))
    open_marks(output, "result")
    with owning(output, "result", shared=True):
        if not (store := _join(plan, output)):
            return []
        chunks = plan.chunks[part - 1 :: parts]
        outcomes = runner.map(partial(complete_chunk, plan, store), chunks, progress)
    return [outcome.computed for outcome in outcomes]


def begun_preset(output: Location) -> Preset:
    """The one that `begin` stored, so that the jobs of an array need no preset file."""
    return stored_preset(open_marks(_begun_place(output), "result"))


def finish(plan: Plan, output: Location, runner: Runner) -> Tracked | None:
    open_marks(output, "result")
    with owning(output, "result"):
        if not (store := _join(plan, output)):
            return None
        marks = open_marks(store.location)
        require_same_audio(store.location, marks, plan.describe(), partial(_edit, plan, runner))
        recalled = runner.map(partial(recall_chunk, plan, store), plan.chunks)
        if missing := [c for c, outcome in zip(plan.chunks, recalled, strict=True) if not outcome]:
            raise GputrackError(
                f"{output} is unfinished: {len(missing)} of {len(recalled)} chunks are missing, "
                f"the first from {plan.times(missing[0])[0]:.1f} s; submit it again"
            )
        return _finish(plan, store, [outcome for outcome in recalled if outcome])


def _begin(
    plan: Plan, output: Location, runner: Runner, overwrite: bool, tell: Tell | None
) -> ResultStore | None:
    notes: list[str] = []
    edit = partial(_edit, plan, runner)
    earlier = earlier_work(output, "result", plan.describe(), overwrite, runner, edit, notes)
    if tell:
        tell(notes)
    if earlier.done:
        return None
    if earlier.marks:
        plan.chunk = earlier.marks["chunk"]
    kept = {key: value for key, value in (earlier.marks or {}).items() if key == "types"}
    return ResultStore.begin(earlier.place, plan.describe() | kept, plan.frames, earlier.run)


def _edit(plan: Plan, runner: Runner, place: Location, suspects: Suspects) -> str | None:
    stored = ResultStore.attach(place, "r")
    edits = runner.map(partial(find_edit, plan.recording, suspects, stored), stored.chunks)
    return next(filter(None, edits), None)


def _join(plan: Plan, output: Location) -> ResultStore | None:
    """The store that `begin` laid out, unless it is finished."""
    place = _begun_place(output)
    marks = open_marks(place, "result")
    require_same(output, marks, plan.describe())
    if marks["complete"]:
        return None
    if not can_go_on(marks):
        raise refusal(output, f"gputrack {marks['gputrack_version']}, not {__version__}")
    plan.chunk = marks["chunk"]
    return ResultStore.attach(place, "r+")


def _begun_place(output: Location) -> Location:
    is_replaced = open_marks(output, "result")["complete"] and replacement_marks(output)
    return replacement_of(output) if is_replaced else output


def _finish(plan: Plan, store: ResultStore, outcomes: Sequence[Outcome]) -> Tracked:
    table, found = assemble(plan, store, outcomes)
    if not found["calls"]:
        found["notes"] += why_nothing(plan)
    store.finish(table, **found)
    return Tracked(found, [outcome.computed for outcome in outcomes])
