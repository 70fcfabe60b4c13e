"""`gputrack review`: a page on which calls are checked and corrected."""

import os
import sys
import threading

import click

from gputrack.cli import options, printing

_HIGHEST_PORT = 65_535


@click.command()
@options.result
@click.option(
    "--port",
    type=click.IntRange(0, _HIGHEST_PORT),
    default=0,
    metavar="N",
    help="To listen on, as for an SSH tunnel.  [default: any that is free]",
)
@click.option("--no-browser", is_flag=True, help="Only print the link.")
@options.moved_audio
def review(result: str, port: int, no_browser: bool, audio: tuple[str, ...]) -> None:
    """Check and correct a result's calls in the browser. Ctrl-C stops.

    Each change is saved at once, apart from what the tracker found. The other commands then give
    the corrected calls. Only this machine can open the link, and it needs no network.
    """
    import webbrowser

    from gputrack.display.review.server import ReviewServer
    from gputrack.store.container.location import locate

    server = ReviewServer(locate(result), audio, port)
    printing.notes([*server.notes, *filter(None, [server.desk.why_read_only])])
    click.echo(f"Review {result} at this link, and press Ctrl-C here when you are done:")
    click.echo(server.link)
    if not no_browser and _has_a_screen():
        threading.Thread(target=webbrowser.open, args=[server.link], daemon=True).start()
    server.run()
    click.echo("\nStopped. The same command goes on where you left off.")


def _has_a_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    return sys.platform != "linux" or bool(os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))
