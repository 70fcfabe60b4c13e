from collections.abc import Iterator
from typing import Any

import click

from gputrack.cli import options, printing
from gputrack.cli.track import track
from gputrack.wording import count

_JOB_SECONDS = 36_000  # of audio
_MOST_USUAL_JOBS = 1000  # Slurm allows no larger array, unless a site says so
_LOGIN_THREADS = 2  # others share this machine


@click.command()
@options.inputs
@options.output("RESULT.zarr", "Where to write the result.", options.PLACE)
@click.option(
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="In the array.  [default: one for each 10 h]",
)
@click.option(
    "--cpus", type=click.IntRange(1), default=2, metavar="N", help="For each job.  [default: 2]"
)
@click.option(
    "--gpus",
    type=click.IntRange(0),
    metavar="N",
    help="For each job.  [default: 1 with --device cuda]",
)
@click.option(
    "--memory", metavar="SIZE", help="For each job, or none.  [default: 1G, and 500M or more a CPU]"
)
@click.option(
    "--time",
    metavar="H:MM:SS",
    default="1:00:00",
    help="Wall time of each job, or none.  [default: 1:00:00]",
)
@click.option("--partition", metavar="NAME", help="Slurm's queue.")
@click.option("--account", metavar="NAME", help="To charge.")
@click.option(
    "--sbatch",
    metavar="OPTION",
    multiple=True,
    help="Any other, as --sbatch=--qos=long. It replaces those above.",
)
@click.option(
    "--finish-partition", metavar="NAME", help="For the finishing job.  [default: the array's]"
)
@click.option(
    "--finish-gpus",
    type=click.IntRange(0),
    metavar="N",
    help="For the finishing job.  [default: 0, unless Slurm demands one]",
)
@click.option(
    "--finish-sbatch", metavar="OPTION", multiple=True, help="Any other for the finishing job."
)
@click.option("--dry-run", is_flag=True, help="Print the scripts, and change nothing.")
@options.overwrite
@options.tracking
@options.settings
def submit(
    inputs: tuple[str, ...],
    output: str,
    jobs: int | None,
    cpus: int,
    gpus: int | None,
    memory: str | None,
    time: str,
    partition: str | None,
    account: str | None,
    sbatch: tuple[str, ...],
    finish_partition: str | None,
    finish_gpus: int | None,
    finish_sbatch: tuple[str, ...],
    dry_run: bool,
    overwrite: bool,
    **request: Any,
) -> None:
    """Track on Slurm as a job array, with a last job that finishes the result.

    Nothing keeps running here. Logs go to the current folder. If jobs are lost, submit again:
    finished chunks are kept. The options from --preset on are those of `track`.
    """
    from gputrack.engine.clusters import slurm
    from gputrack.engine.clusters.job_scripts import Finishing, Resources, write_scripts
    from gputrack.engine.jobs import tracking
    from gputrack.engine.request import make_plan
    from gputrack.engine.runner import Threads
    from gputrack.engine.tasks.footprint import task_bytes
    from gputrack.store.location import locate

    plan = make_plan(inputs, **request)
    printing.notes(plan.notes)
    usual_jobs = min(round(plan.seconds / _JOB_SECONDS), _MOST_USUAL_JOBS)
    jobs = max(1, min(jobs or usual_jobs, len(plan.chunks)))
    arguments = [*_words(request | {"device": None}), f"--output={output}", "--", *inputs]
    resources = Resources(cpus, gpus, memory, time, partition, account, sbatch, task_bytes(plan))
    finishing = Finishing(finish_partition, finish_gpus, finish_sbatch)
    scripts = write_scripts(arguments, plan.device, jobs, resources, finishing)
    if dry_run:
        then = "# Then, with --dependency=afterany on the array:"
        click.echo(f"{scripts.array}\n{then}\n\n{scripts.finish}", nl=False)
        return
    accepted = slurm.accepted(scripts)
    if not tracking.begin(plan, locate(output), Threads(_LOGIN_THREADS), overwrite, printing.notes):
        click.echo(f"{output} already holds this result; nothing to do.")
        return
    printing.notes(accepted.notes)
    array, last = slurm.submit(accepted.array, accepted.finish)
    click.echo(f"Submitted array {array} of {count(jobs, 'job')}; job {last} finishes {output}")


def _words(request: dict[str, Any]) -> Iterator[str]:
    """The options of `track` that give this request."""
    for option in track.params:
        value = request.get(option.name or "")
        if isinstance(value, bool):
            yield from option.opts if value else option.secondary_opts
        elif value is not None and option.nargs > 1:
            yield from (option.opts[0], *map(str, value))
        elif value is not None:
            yield from (
                f"{option.opts[0]}={one}" for one in (value if option.multiple else [value])
            )
