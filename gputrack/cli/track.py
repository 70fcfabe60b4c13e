from __future__ import annotations

import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gputrack.cli import options, printing
from gputrack.wording import count

if TYPE_CHECKING:
    from gputrack.engine.jobs.tracking import Tracked
    from gputrack.engine.plan import Plan
    from gputrack.engine.runner import Runner


@click.command()
@options.inputs
@options.output("RESULT.zarr", "Where to write the result.", options.PLACE)
@options.tracking
@options.workers
@options.cluster
@click.option("--part", metavar="I/N", hidden=True)  # these two are for the scripts of `submit`
@click.option("--finish", is_flag=True, hidden=True)
@options.overwrite
@options.settings
def track(
    inputs: tuple[str, ...],
    output: str,
    workers: int | None,
    scheduler: str | None,
    cluster: Path | None,
    part: str | None,
    finish: bool,
    overwrite: bool,
    **request: Any,
) -> None:
    """Find the calls in a recording and trace their contours.

    INPUT is an archive, or audio files or a folder of them, on one timeline. If a run is
    stopped, the same command resumes it. The options from --hop on change the preset's settings;
    `gputrack info` shows those of a result.
    """
    started = time.monotonic()
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.jobs import tracking
    from gputrack.engine.request import make_plan
    from gputrack.engine.runner import Threads
    from gputrack.formats import preset_files
    from gputrack.store.claiming import claim
    from gputrack.store.location import locate

    if (part or finish) and preset_files.is_file(request["preset"]):
        request["preset"] = tracking.begun_preset(locate(output))
    plan = make_plan(inputs, **request)
    claim(locate(output), "result")  # before a cluster is started for nothing
    if finish:
        _summarise(tracking.finish(plan, locate(output), Threads(workers)), output)
    elif part:
        numbers = re.fullmatch(r"([1-9]\d*)/([1-9]\d*)", part)
        if not numbers or int(numbers[1]) > int(numbers[2]):
            raise click.BadParameter("try 1/4", param_hint="--part")
        runner, share = _threads(plan, workers), (int(numbers[1]), int(numbers[2]))
        with printing.progress("Tracking") as progress:
            computed = tracking.track_part(plan, locate(output), runner, *share, progress)
        click.echo(f"Part {part}: tracked {sum(computed)} of its {len(computed)} chunks.")
    else:
        with remote_runner(scheduler, cluster) as remote:
            run_plan(plan, output, remote, workers, overwrite, started)


def run_plan(
    plan: Plan,
    output: str,
    remote: Runner | None,
    workers: int | None,
    overwrite: bool,
    started: float,
) -> None:
    from gputrack.engine.jobs import tracking
    from gputrack.store.location import locate

    printing.notes(plan.notes)
    runner = remote or _threads(plan, workers)
    with printing.progress("Tracking") as progress:
        tracked = tracking.track(plan, locate(output), runner, overwrite, progress, printing.notes)
    if tracked:
        seconds = plan.seconds * printing.resumed(tracked.computed)
        click.echo(
            f"Tracked {printing.duration(seconds)} of audio in {printing.speed(seconds, started)}, "
            f"on {tracked.found['device']} with {count(runner.workers, 'worker')}."
        )
    _summarise(tracked, output, [*plan.notes, *(() if remote else plan.placement().warnings)])


def _threads(plan: Plan, workers: int | None) -> Runner:
    from gputrack.engine.runner import Threads

    placement = plan.placement()
    printing.notes(placement.warnings)
    click.echo(f"Using {'cuda' if placement.gpus else 'cpu'}: {placement.reason}.", err=True)
    return Threads(workers, len(placement.gpus))


def _summarise(tracked: Tracked | None, output: str, said: Sequence[str] = ()) -> None:
    if tracked is None:
        click.echo(f"{output} already holds this result; nothing to do.")
    else:
        click.echo(
            f"Found {printing.found(tracked.found['calls'], tracked.found['contours'])}: {output}"
        )
        printing.notes(note for note in tracked.found["notes"] if note not in said)
