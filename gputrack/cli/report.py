"""`gputrack report`: a page that shows a whole result."""

from pathlib import Path

import click

from gputrack.cli import options, printing
from gputrack.wording import count


@click.command()
@options.result
@options.output("DIR", "Where to write the page and its pictures and sounds.")
@options.moved_audio
@options.workers
@options.overwrite
def report(
    result: str, output: Path, audio: tuple[str, ...], workers: int | None, overwrite: bool
) -> None:
    """Show a whole deployment on one page, with every call to look at and hear.

    Open DIR/index.html in a browser. It needs no network.
    """
    from gputrack.display.report.page import write_report
    from gputrack.engine.runner import Threads
    from gputrack.store.container.location import locate
    from gputrack.store.results.opening import open_result

    opened = open_result(locate(result))
    title = Path(result).stem
    page = write_report(opened, output, title, audio, Threads(workers), overwrite, printing)
    click.echo(f"Reported {count(len(opened.calls), 'call')}: {page}")
