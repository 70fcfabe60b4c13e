"""`gputrack demo`: a first run, on a made-up recording."""

import shlex
from pathlib import Path

import click

from gputrack.cli import options
from gputrack.cli.export import export
from gputrack.cli.plot import plot
from gputrack.cli.track import track

_RATE = 96_000  # Hz


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.PATH, default="gputrack-demo")
@click.pass_context
def demo(context: click.Context, folder: Path) -> None:
    """Make up a recording of four calls in echoing water, track it and draw it.

    Everything is written to DIR, by default ./gputrack-demo.
    """
    from gputrack.formats.recordings.audio.files import write_wav
    from gputrack.simulation.demo import demo_recording

    if str(folder).startswith("-"):  # the commands below would take it for an option
        folder = folder.absolute()
    audio = folder / "demo.wav"
    result = folder / "demo.zarr"
    write_wav(audio, demo_recording(_RATE), _RATE)
    click.echo(f"Made up 8 s of calls: {audio}\nThe first run also compiles, for some seconds.")

    _show_and_run(context, track, audio, "-o", result)
    _show_and_run(context, export, result, "-o", folder / "contours.csv")
    _show_and_run(context, export, result, "-o", folder / "calls.csv", "--format", "calls")
    _show_and_run(context, plot, result, "-o", folder / "demo.png")


def _show_and_run(context: click.Context, command: click.Command, *arguments: str | Path) -> None:
    """Print a command as a user would type it, and run it over any earlier demo's output."""
    words = [str(argument) for argument in arguments]
    click.secho(f"\n$ gputrack {command.name} {shlex.join(words)}", bold=True)
    with command.make_context(command.name, [*words, "--overwrite"], context) as inner:
        command.invoke(inner)
