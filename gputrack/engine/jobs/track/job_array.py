"""Tracking as a job array, in which separate processes begin, fill and finish one result.

Each process makes the same plan from the same options, and checks it against the store's marks.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from gputrack.engine.jobs import rerun
from gputrack.engine.jobs.track import tracking
from gputrack.engine.jobs.track.tracking import TellNotes, TrackingSummary, TrackingWatcher
from gputrack.engine.plan import Plan
from gputrack.engine.request import make_plan
from gputrack.engine.runner import Runner
from gputrack.engine.tasks.footprint import make_room
from gputrack.engine.tasks.task import complete_chunk, recall_chunk
from gputrack.errors import GputrackError
from gputrack.formats import preset_files
from gputrack.store.container.location import Location
from gputrack.store.container.marks import open_marks
from gputrack.store.container.replacing import replacement_marks, replacement_of
from gputrack.store.corrections.view import notes_on_carrying
from gputrack.store.results.result import stored_preset
from gputrack.store.results.result_store import ResultStore
from gputrack.version import __version__


class ArrayMember(NamedTuple):
    """One job of an array. The chunks are dealt out to the jobs in turn."""

    number: int  # counted from 1
    jobs: int  # in the array


def begin(plan: Plan, output: Location, runner: Runner, overwrite: bool, tell: TellNotes) -> bool:
    """Lay out the store for the array to fill. False if the output is this result already."""
    with rerun.owning(output, "result"):
        return tracking.begin_store(plan, output, runner, overwrite, tell) is not None


def remake_plan(inputs: Sequence[str], output: Location, preset: str, **options: Any) -> Plan:
    """`make_plan` for a later process. It takes a user's preset as `begin` stored it.

    So the preset's file need not be on the nodes, and may be edited while the jobs wait.
    """
    if not preset_files.is_file(preset):
        return make_plan(inputs, preset, **options)
    marks = open_marks(_begun_place(output), "result")
    return make_plan(inputs, stored_preset(marks), **options)


def track_member(
    plan: Plan, output: Location, member: ArrayMember, workers: int | None, watcher: TrackingWatcher
) -> list[bool]:
    """Complete the chunks of one job. Returns, for each, whether it had to be computed."""
    runner = tracking.local_runner(plan, workers, watcher)
    make_room(plan, runner)
    _require_begun(output)
    with watcher.progress("Tracking") as progress, rerun.owning(output, "result", shared=True):
        store = _unfinished_store(plan, output)
        if store is None:
            return []
        chunks = plan.chunks[member.number - 1 :: member.jobs]
        outcomes = runner.map(partial(complete_chunk, plan, store), chunks, progress)
    return [outcome.computed for outcome in outcomes]


def finish(plan: Plan, output: Location, runner: Runner) -> TrackingSummary | None:
    """Finish the result from the chunks that the array wrote. None if it was finished already.

    Raises a GputrackError if a chunk is missing, or the audio has been edited meanwhile.
    """
    _require_begun(output)
    with rerun.owning(output, "result"):
        store = _unfinished_store(plan, output)
        if store is None:
            return None
        marks = open_marks(store.location)
        find_edit = partial(tracking.find_edited_audio, plan, runner)
        rerun.require_same_audio(store.location, marks, plan.describe(), find_edit)

        recalled = runner.map(partial(recall_chunk, plan, store), plan.chunks)
        missing = [chunk for chunk, found in zip(plan.chunks, recalled, strict=True) if not found]
        if missing:
            first_time = plan.times(missing[0])[0]
            raise GputrackError(
                f"{output} is unfinished: {len(missing)} of {len(recalled)} chunks are missing, "
                f"the first from {first_time:.1f} s; submit it again"
            )
        outcomes = [outcome for outcome in recalled if outcome]
        summary = tracking.finish_store(plan, store, outcomes, runner)
    return summary._replace(untold_notes=[*summary.untold_notes, *notes_on_carrying(output)])


def _require_begun(output: Location) -> None:
    """Without this, taking the lock would make a folder where there is no result."""
    open_marks(output, "result")


def _unfinished_store(plan: Plan, output: Location) -> ResultStore | None:
    """The store that `begin` laid out, or None once it is finished. The plan takes its chunk."""
    place = _begun_place(output)
    marks = open_marks(place, "result")
    rerun.require_same(output, marks, plan.describe())
    if marks["complete"]:
        return None
    if not rerun.can_go_on(marks):
        raise rerun.refusal(output, f"gputrack {marks['gputrack_version']}, not {__version__}")
    plan.chunk = marks["chunk"]
    return ResultStore.attach(place, "r+")


def _begun_place(output: Location) -> Location:
    """The output, or its replacement if the array is overwriting a finished result."""
    is_complete = open_marks(output, "result")["complete"]
    if is_complete and replacement_marks(output):
        return replacement_of(output)
    return output
