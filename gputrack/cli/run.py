"""`gputrack run`: all the deployments of a pipeline file."""

from pathlib import Path

import click

from gputrack.cli import options, printing
from gputrack.wording import calls_with_contours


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
    from gputrack.engine.jobs.pipeline import process
    from gputrack.engine.jobs.pipeline_files import read_pipeline

    pipeline = read_pipeline(path)
    workers = workers or pipeline.workers
    if not scheduler and not cluster:
        scheduler = pipeline.scheduler
        cluster = pipeline.cluster

    summary_lines = []
    failed = []
    with remote_runner(scheduler, cluster) as remote:
        for deployment in pipeline.deployments:
            click.secho(f"\n{deployment.name}", bold=True)
            try:
                result = process(deployment, remote, workers, overwrite, printing)
                ending = calls_with_contours(len(result.calls), len(result.contours))
            except Exception as error:
                ending = f"FAILED: {printing.explain(error) or repr(error)}"
                failed.append(deployment.name)
                click.echo(ending, err=True)
            summary_lines.append(f"{deployment.name}: {ending}")

    click.secho("\nSummary", bold=True)
    click.echo("\n".join(summary_lines))
    if failed:
        total = len(pipeline.deployments)
        raise click.ClickException(f"{len(failed)} of {total} failed: {', '.join(failed)}")
