"""`gputrack info`: a description of a store, or of audio files."""

from typing import Any

import click

from gputrack.cli import options


@click.command()
@options.inputs
@options.reading
def info(inputs: tuple[str, ...], **reading: Any) -> None:
    """Describe a result, an archive, or the timeline of audio files before any work."""
    from gputrack.engine.jobs.describing import describe

    for fact in describe(inputs, **reading):
        click.echo(f"{fact.name:<14} {fact.text}")
