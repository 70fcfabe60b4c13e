from collections.abc import Iterator
from typing import Any

import click

from gputrack.cli import options, printing
from gputrack.cli.track import track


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
    "--memory", metavar="SIZE", help="For each job.  [default: 1G, and 500M for each CPU]"
)
@click.option(
    "--time",
    metavar="H:MM:SS",
    default="1:00:00",
    help="Wall time of each job.  [default: 1:00:00]",
)
@click.option("--partition", metavar="NAME", help="Slurm's queue.")
@click.option("--account", metavar="NAME", help="To charge.")
@click.option(
    "--sbatch", metavar="OPTION", multiple=True, help="Any other, as --sbatch=--qos=long."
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
    dry_run: bool,
    overwrite: bool,
    **request: Any,
) -> None:
    """Track on Slurm as a job array, with a last job that finishes the result.

    Nothing keeps running here. Logs go to the current folder. If jobs are lost, submit again:
    finished chunks are kept. The options from --preset on are those of `track`.
    """
    from gputrack.engine import tracking
    from gputrack.engine.clusters import slurm
    from gputrack.engine.request import make_plan
    from gputrack.engine.runner import Threads
    from gputrack.store.location import locate

    plan = make_plan(inputs, **request)
    printing.notes(plan.notes)
    jobs = max(1, min(jobs or min(1000, round(plan.seconds / 36_000)), len(plan.chunks)))
    gpus = int(plan.device == "cuda") if gpus is None else gpus
    memory = memory or f"{1000 + 500 * cpus}M"
    resources = slurm.Resources(cpus, gpus, memory, time, partition, account, sbatch)
    array, last = slurm.scripts(
        [*_words(request), f"--output={output}", "--", *inputs], jobs, resources
    )
    if dry_run:
        click.echo(f"{array}\n# Then, with --dependency=afterany on the array:\n\n{last}", nl=False)
        return
    slurm.require_accepted(array)
    if not tracking.begin(plan, locate(output), Threads(2), overwrite):
        click.echo(f"{output} already holds this result; nothing to do.")
        return
    first, second = slurm.submit(array, last)
    click.echo(
        f"Submitted array {first} of {printing.count(jobs, 'job')}; job {second} finishes {output}"
    )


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
