import time
from pathlib import Path

import click

from gputrack.cli import options, printing


@click.command()
@options.inputs
@options.output("ARCHIVE.zarr", "Where to write the archive.")
@options.workers
@options.overwrite
def ingest(inputs: tuple[Path, ...], output: Path, workers: int | None, overwrite: bool) -> None:
    """Copy audio files into one lossless, checksummed archive.

    INPUT is WAV or FLAC files, or a folder of them. This step is optional: `track` also reads
    the files in place.
    """
    started = time.monotonic()
    from gputrack.engine import jobs
    from gputrack.engine.runner import Runner
    from gputrack.formats.inputs import open_recording

    recording = open_recording(inputs)
    with printing.progress("Ingesting") as progress:
        worked = jobs.ingest(recording, output, Runner(workers), overwrite, progress)
    seconds = recording.timeline.seconds
    if worked:
        speed = printing.speed(seconds, started)
        click.echo(f"Ingested {printing.duration(seconds)} of audio in {speed}: {output}")
    else:
        click.echo(f"{output} already holds this audio; nothing to do.")
