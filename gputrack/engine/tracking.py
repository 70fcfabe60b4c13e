"""The job that writes a result: begin, complete the chunks, finish.

One command does all three. A job array does them in separate processes.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from gputrack.engine.assembly import assemble
from gputrack.engine.plan import Plan
from gputrack.engine.rerun import earlier_work, owning, require_same, require_same_version
from gputrack.engine.runner import Progress, Runner
from gputrack.engine.task import Outcome, complete_chunk, has_same_audio, recall_chunk
from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.location import Location
from gputrack.store.result_store import ResultStore


class Tracked(NamedTuple):
    found: dict[str, Any]  # notes, device and counts
    computed: list[bool]  # for each chunk; the others were there already


def track(
    plan: Plan,
    output: Location,
    runner: Runner,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Tracked | None:
    """None if the output was this result already."""
    with owning(output, "result"):
        if not (store := _begin(plan, output, runner, overwrite)):
            return None
        outcomes = runner.map(partial(complete_chunk, plan, store), plan.chunks, progress)
        return _finish(plan, store, outcomes)


def begin(plan: Plan, output: Location, runner: Runner, overwrite: bool) -> bool:
    """False if there is nothing to do."""
    with owning(output, "result"):
        return _begin(plan, output, runner, overwrite) is not None


def track_part(
    plan: Plan, output: Location, runner: Runner, part: int, parts: int, progress: Progress | None
) -> list[bool]:
    """Complete every `parts`-th chunk, from number `part` (counted from 1) on."""
    container.open_marks(output, "result")
    with owning(output, "result", shared=True):
        if not (store := _join(plan, output)):
            return []
        chunks = plan.chunks[part - 1 :: parts]
        outcomes = runner.map(partial(complete_chunk, plan, store), chunks, progress)
    return [outcome.computed for outcome in outcomes]


def finish(plan: Plan, output: Location, runner: Runner) -> Tracked | None:
    container.open_marks(output, "result")
    with owning(output, "result"):
        if not (store := _join(plan, output)):
            return None
        recalled = runner.map(partial(recall_chunk, plan, store), plan.chunks)
        if missing := [c for c, outcome in zip(plan.chunks, recalled, strict=True) if not outcome]:
            raise GputrackError(
                f"{output} is unfinished: {len(missing)} of {len(recalled)} chunks are missing, "
                f"the first from {plan.times(missing[0])[0]:.1f} s; submit it again"
            )
        return _finish(plan, store, [outcome for outcome in recalled if outcome])


def _begin(plan: Plan, output: Location, runner: Runner, overwrite: bool) -> ResultStore | None:
    def same_samples() -> bool:
        stored = ResultStore.attach(output, "r")
        return all(runner.map(partial(has_same_audio, plan, stored), stored.chunks))

    earlier = earlier_work(output, "result", plan.describe(), overwrite, runner, same_samples)
    if earlier.done:
        return None
    if earlier.marks:
        plan.chunk = earlier.marks["chunk"]
    kept = {key: value for key, value in (earlier.marks or {}).items() if key == "types"}
    return ResultStore.begin(output, plan.describe() | kept, plan.frames, earlier.run)


def _join(plan: Plan, output: Location) -> ResultStore | None:
    marks = container.open_marks(output, "result")
    require_same(output, marks, plan.describe())
    if marks["complete"]:
        return None
    require_same_version(output, marks)
    plan.chunk = marks["chunk"]
    return ResultStore.attach(output, "r+")


def _finish(plan: Plan, store: ResultStore, outcomes: Sequence[Outcome]) -> Tracked:
    table, found = assemble(plan, store, outcomes)
    store.finish(table, **found)
    return Tracked(found, [outcome.computed for outcome in outcomes])
