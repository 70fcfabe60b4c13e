"""`gputrack report`: a page that shows a whole result."""

from pathlib import Path

import click

from gputrack.cli import options, printing
from gputrack.wording import count


@click.command()
@options.result
@options.output("DIR", "Where to write the page and its pictures and sounds.")
@options.reviewed
@options.drawing
@options.moved_audio
@options.workers
@options.overwrite
def report(
    result: str,
    output: Path,
    status: tuple[str, ...],
    original: bool,
    max_hz: float | None,
    audio: tuple[str, ...],
    workers: int | None,
    overwrite: bool,
    **drawing: float | None,
) -> None:
    """Show a whole deployment on one page, with every call to look at and hear.

    Open DIR/index.html in a browser. It needs no network.
    """
    from gputrack.display.report.page import write_report
    from gputrack.display.spectrograms.greys import Look
    from gputrack.engine.runner import Threads
    from gputrack.store.container.location import locate
    from gputrack.store.corrections.view import open_corrected
    from gputrack.store.results.result import preset_of

    opened = open_corrected(locate(result), status, original)
    look = Look.of(preset_of(opened).report.window, **drawing)
    title = Path(result).stem
    threads = Threads(workers)
    page = write_report(opened, output, title, audio, threads, overwrite, printing, look, max_hz)
    click.echo(f"Reported {count(len(opened.calls), 'call')}: {page}")
