"""`gputrack track`: from a recording to a result."""

import re
import time
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing

_PART = re.compile(r"([1-9]\d*)/([1-9]\d*)")  # a job's number, and how many there are


@click.command()
@options.inputs
@options.output("RESULT.zarr", "Where to write the result.", options.PLACE)
@options.tracking
@options.workers
@options.cluster
@click.option("--part", metavar="I/N", hidden=True)  # for each job of the array of `submit`
@click.option("--finish", is_flag=True, hidden=True)  # for the job that follows that array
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
    started = time.monotonic()  # before the imports, which the user also waits for
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.jobs.track import job_array, tracking
    from gputrack.engine.request import make_plan
    from gputrack.engine.runner import Threads
    from gputrack.store.container.location import locate

    location = locate(output)
    if part or finish:
        plan = job_array.remake_plan(inputs, location, **request)
    else:
        plan = make_plan(inputs, **request)
    tracking.require_usable(location)

    if finish:
        printing.found(job_array.finish(plan, location, Threads(workers)), output)
    elif part:
        member = job_array.ArrayMember(*_parse_part(part))
        computed = job_array.track_member(plan, location, member, workers, printing)
        click.echo(f"Part {part}: tracked {sum(computed)} of its {len(computed)} chunks.")
    else:
        with remote_runner(scheduler, cluster) as remote:
            summary = tracking.track_watched(plan, location, remote, workers, overwrite, printing)
            printing.tracked(summary, output, started)


def _parse_part(text: str) -> tuple[int, int]:
    if match := _PART.fullmatch(text):
        number, jobs = map(int, match.groups())
        if number <= jobs:
            return number, jobs
    raise click.BadParameter("try 1/4", param_hint="--part")
