"""`gputrack submit`: tracking as a job array on Slurm."""

from typing import Any

import click

from gputrack.cli import options, printing
from gputrack.cli.track import track
from gputrack.wording import count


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
    from gputrack.engine.clusters.job_scripts import Finishing, Resources
    from gputrack.engine.jobs.track import submitting
    from gputrack.engine.request import make_plan
    from gputrack.store.container.location import locate

    plan = make_plan(inputs, **request)
    printing.notes(plan.notes)
    track_options = _track_options(request | {"device": None})  # each script names its own device
    arguments = [*track_options, f"--output={output}", "--", *inputs]
    resources = Resources(cpus, gpus, memory, time, partition, account, sbatch)
    finishing = Finishing(finish_partition, finish_gpus, finish_sbatch)
    submission = submitting.prepare(plan, arguments, jobs, resources, finishing)

    if dry_run:
        click.echo(submission.scripts.array)
        click.echo("# Then, with --dependency=afterany on the array:\n")
        click.echo(submission.scripts.finish, nl=False)
        return
    queued = submitting.submit(submission, locate(output), overwrite, printing)
    if queued is None:
        printing.already_tracked(output)
    else:
        click.echo(
            f"Submitted array {queued.array} of {count(submission.jobs, 'job')}; "
            f"job {queued.finish} finishes {output}"
        )


def _track_options(request: dict[str, Any]) -> list[str]:
    """The words that give `track` this request on a command line."""
    words = []
    for option in track.params:
        value = request.get(option.name or "")
        if value is not None:
            words += _words_for(option, value)
    return words


def _words_for(option: click.Parameter, value: Any) -> list[str]:
    if isinstance(value, bool):
        return option.opts if value else option.secondary_opts  # as --clips or --no-clips
    flag = option.opts[0]
    if option.nargs > 1:
        return [flag, *map(str, value)]
    values = value if option.multiple else [value]
    return [f"{flag}={one}" for one in values]
