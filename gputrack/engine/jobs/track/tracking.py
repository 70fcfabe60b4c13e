"""The job that writes a result: begin the store, complete its chunks, and finish it.

`track` does all three. `job_array.py` does them in separate processes.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from gputrack.engine.devices.choosing import Placement
from gputrack.engine.jobs.rerun import owning, starting_point
from gputrack.engine.jobs.track.assembly import ClosingMarks, assemble
from gputrack.engine.jobs.track.reasons import why_nothing
from gputrack.engine.jobs.work_done import WorkDone
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Progress, Runner, Threads
from gputrack.engine.tasks.footprint import make_room
from gputrack.engine.tasks.task import Outcome, complete_chunk
from gputrack.engine.watching import Watcher
from gputrack.formats.recordings.hashes import Suspects, find_edit
from gputrack.store.container.claiming import claim
from gputrack.store.container.location import Location
from gputrack.store.corrections.view import notes_on_carrying
from gputrack.store.results.result_store import ResultStore

TellNotes = Callable[[Iterable[str]], None]


class TrackingWatcher(Watcher, Protocol):
    """A watcher that also hears which device is used."""

    def device_chosen(self, placement: Placement) -> None:
        """Pass on where this process will track, and why."""


class TrackingSummary(NamedTuple):
    """What a finished job found, and what it took."""

    closing: ClosingMarks
    work: WorkDone
    workers: int
    untold_notes: list[str]  # those of the result's notes that the user has yet to see


def require_usable(output: Location) -> None:
    """Refuse an output that holds anything but a result, before a cluster is started for it."""
    claim(output, "result")


def track(
    plan: Plan,
    output: Location,
    runner: Runner,
    overwrite: bool = False,
    progress: Progress | None = None,
    tell: TellNotes = lambda notes: None,
) -> TrackingSummary | None:
    """Write the result of a plan, or resume or repair it. None if it was whole already.

    `tell` hears if fewer workers must run, and what becomes of a result of another version and of
    the corrections of one that is replaced.
    Raises a GputrackError if `output` holds another result, and `overwrite` is not set.
    """
    tell(make_room(plan, runner))
    with owning(output, "result"):
        store = begin_store(plan, output, runner, overwrite, tell)
        if store is None:
            return None
        outcomes = runner.map(partial(complete_chunk, plan, store), plan.chunks, progress)
        summary = finish_store(plan, store, outcomes, runner)
    tell(notes_on_carrying(output))
    return summary


def track_watched(
    plan: Plan,
    output: Location,
    remote: Runner | None,
    workers: int | None,
    overwrite: bool,
    watcher: TrackingWatcher,
) -> TrackingSummary | None:
    """`track`, telling the watcher beforehand the plan's notes and the device.

    The tasks run on `remote`, or without it on so many `workers` of this process.
    """
    watcher.notes(plan.notes)
    runner = remote or local_runner(plan, workers, watcher)
    with watcher.progress("Tracking") as progress:
        summary = track(plan, output, runner, overwrite, progress, watcher.notes)
    if summary is None:
        return None
    told = set(plan.notes)
    if not remote:
        told.update(plan.placement().warnings)
    return summary._replace(
        untold_notes=[note for note in summary.closing.notes if note not in told]
    )


def local_runner(plan: Plan, workers: int | None, watcher: TrackingWatcher) -> Threads:
    """Threads for the device that the plan gets here, of which the watcher is told."""
    placement = plan.placement()
    watcher.notes(placement.warnings)
    watcher.device_chosen(placement)
    return Threads(workers, len(placement.gpus))


def begin_store(
    plan: Plan, output: Location, runner: Runner, overwrite: bool, tell: TellNotes
) -> ResultStore | None:
    """The store for the tasks to write to, or None if the output is this result already.

    The caller must be `owning` the output. If a run is resumed, the plan takes its size of chunk.
    """
    edit_finder = partial(find_edited_audio, plan, runner)
    start = starting_point(output, "result", plan.describe(), overwrite, runner, edit_finder)
    tell(start.notes)
    if start.is_done:
        return None
    kept = {}
    if start.marks:
        plan.chunk = start.marks["chunk"]
        if "types" in start.marks:  # from `compare`; a repair finds the same calls again
            kept["types"] = start.marks["types"]
    return ResultStore.begin(start.place, plan.describe() | kept, plan.frames, start.run)


def finish_store(
    plan: Plan, store: ResultStore, outcomes: Sequence[Outcome], runner: Runner
) -> TrackingSummary:
    """Number and measure the contours, write their table, and mark the result complete.

    There must be an outcome for each of the plan's chunks.
    """
    table, closing = assemble(plan, store, outcomes, runner)
    if not closing.calls:
        closing.notes.extend(why_nothing(plan))
    store.finish(table, **closing._asdict())
    work = WorkDone.of([outcome.computed for outcome in outcomes], plan.seconds)
    return TrackingSummary(closing, work, runner.workers, untold_notes=closing.notes)


def find_edited_audio(
    plan: Plan, runner: Runner, place: Location, suspects: Suspects
) -> str | None:
    """The first place where the plan's audio is not what the result was made from, in words."""
    stored = ResultStore.attach(place, "r")
    edits = runner.map(partial(find_edit, plan.recording, suspects, stored), stored.chunks)
    return next(filter(None, edits), None)
