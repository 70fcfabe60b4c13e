from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gputrack.cli import options, printing
from gputrack.cli.ingest import run_ingest
from gputrack.cli.track import run_plan

if TYPE_CHECKING:
    from gputrack.engine.jobs.pipeline import Deployment
    from gputrack.engine.runner import Runner


@click.command()
@click.argument("path", metavar="PIPELINE.toml", type=options.PATH)
@options.workers
@options.cluster
@options.overwrite
def run(
    path: Path, workers: int | None, scheduler: str | None, cluster: Path | None, overwrite: bool
) -> None:
    """Track and export the deployments of a pipeline file.

    One that fails does not stop the others. Run it again to resume.
    """
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.jobs.pipeline import read_pipeline

    pipeline, endings, failed = read_pipeline(path), [], []
    if not scheduler and not cluster:
        scheduler, cluster = pipeline.scheduler, pipeline.cluster
    with remote_runner(scheduler, cluster) as remote:
        for deployment in pipeline.deployments:
            click.secho(f"\n{deployment.name}", bold=True)
            try:
                ending = _process(deployment, remote, workers or pipeline.workers, overwrite)
            except Exception as error:
                ending = f"FAILED: {printing.explain(error) or repr(error)}"
                failed.append(deployment.name)
                click.echo(ending, err=True)
            endings.append(f"{deployment.name}: {ending}")
    click.secho("\nSummary", bold=True)
    click.echo("\n".join(endings))
    if failed:
        raise click.ClickException(f"{len(failed)} of {len(endings)} failed: {', '.join(failed)}")


def _process(
    deployment: Deployment, remote: Runner | None, workers: int | None, overwrite: bool
) -> str:
    from gputrack.engine.request import READING_OPTIONS, make_plan
    from gputrack.engine.runner import Threads
    from gputrack.formats import exports
    from gputrack.formats.recordings.folders.deployment import RecordingOptions
    from gputrack.formats.recordings.inputs import open_recording
    from gputrack.store.location import locate
    from gputrack.store.opening import open_result

    inputs, request = deployment.inputs, dict(deployment.options)
    if deployment.archive:
        reading = RecordingOptions(
            **{name: request.pop(name) for name in READING_OPTIONS if name in request}
        )
        started, recording = time.monotonic(), open_recording(inputs, reading)
        run_ingest(recording, deployment.archive, remote or Threads(workers), overwrite, started)
        inputs = [deployment.archive]
    started, plan = time.monotonic(), make_plan(inputs, **request)
    run_plan(plan, deployment.output, remote, workers, overwrite, started)
    result = open_result(locate(deployment.output))
    for export in deployment.exports:
        done = exports.export(result, *export, overwrite)
        printing.notes(done.notes)
        click.echo(f"Wrote {printing.found(done.calls, done.contours)}: {export.output}")
    return printing.found(len(result.calls), len(result.contours))
