"""`gputrack ingest`: from audio files to an archive."""

import time
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing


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
    started = time.monotonic()  # before the imports, which the user also waits for
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.jobs import ingesting
    from gputrack.engine.runner import Threads
    from gputrack.formats.recordings.folders.deployment import RecordingOptions
    from gputrack.formats.recordings.inputs import open_recording
    from gputrack.store.container.location import locate

    recording = open_recording(inputs, RecordingOptions(**reading))
    with remote_runner(scheduler, cluster) as remote:
        runner = remote or Threads(workers)
        work = ingesting.ingest(recording, locate(output), runner, overwrite, printing)
        printing.ingested(work, output, started)
