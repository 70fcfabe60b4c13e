from pathlib import Path

import click

from gputrack.cli import options, printing


@click.command()
@options.result
@options.output("DIR", "Where to write the page and its pictures and sounds.")
@click.option("--audio", type=options.PLACE, multiple=True, help="The recording, if it has moved.")
@options.workers
@options.overwrite
def report(
    result: str, output: Path, audio: tuple[str, ...], workers: int | None, overwrite: bool
) -> None:
    """Show a whole deployment on one page, with every call to look at and hear.

    Open DIR/index.html in a browser. It needs no network.
    """
    from gputrack.display.report import page
    from gputrack.engine.runner import Threads
    from gputrack.formats.recordings.inputs import recording_of
    from gputrack.store.location import locate
    from gputrack.store.result_store import open_result

    opened = open_result(locate(result))
    notes: list[str] = []
    recording = recording_of(opened, audio, notes=notes)
    printing.notes(notes if recording else [page.NO_AUDIO])
    with printing.progress("Drawing") as progress:
        page.write_report(
            opened, recording, Path(result).stem, output, Threads(workers), overwrite, progress
        )
    click.echo(f"Reported {printing.count(len(opened.calls), 'call')}: {output / 'index.html'}")
