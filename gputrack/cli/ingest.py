from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gputrack.cli import options, printing

if TYPE_CHECKING:
    from gputrack.engine.runner import Runner
    from gputrack.store.timeline import Recording


@click.command()
@options.inputs
@options.output("ARCHIVE.zarr", "Where to write the archive.", options.PLACE)
@options.reading
@options.workers
@options.cluster
@options.overwrite
def ingest(
    inputs: tuple[str, ...],
    output: str,
    workers: int | None,
    scheduler: str | None,
    cluster: Path | None,
    overwrite: bool,
    **reading: Any,
) -> None:
    """Copy audio files into one lossless, checksummed archive.

    INPUT is audio files, or a folder of them. If a run is stopped, the same command resumes it.
    This step is optional: `track` also reads the files in place.
    """
    started = time.monotonic()
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.runner import Threads
    from gputrack.formats.recordings.folders.deployment import RecordingOptions
    from gputrack.formats.recordings.inputs import open_recording

    recording = open_recording(inputs, RecordingOptions(**reading))
    with remote_runner(scheduler, cluster) as remote:
        run_ingest(recording, output, remote or Threads(workers), overwrite, started)


def run_ingest(
    recording: Recording, output: str, runner: Runner, overwrite: bool, started: float
) -> None:
    from gputrack.engine.jobs import ingesting
    from gputrack.store.location import locate

    printing.notes(recording.timeline.notes)
    with printing.progress("Ingesting") as progress:
        written = ingesting.ingest(recording, locate(output), runner, overwrite, progress)
    if written is None:
        click.echo(f"{output} already holds this audio; nothing to do.")
    else:
        seconds = recording.timeline.seconds * printing.resumed(written)
        speed = printing.speed(seconds, started)
        click.echo(f"Ingested {printing.duration(seconds)} of audio in {speed}: {output}")
