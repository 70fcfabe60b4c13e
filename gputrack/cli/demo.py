from pathlib import Path

import click

from gputrack.cli import options
from gputrack.cli.export import export
from gputrack.cli.plot import plot
from gputrack.cli.track import track


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.PATH, default="gputrack-demo")
@click.pass_context
def demo(context: click.Context, folder: Path) -> None:
    """Make up a recording of four calls in echoing water, track it and draw it.

    Everything is written to DIR, by default ./gputrack-demo.
    """
    import shlex

    from gputrack.formats.recordings.audio.files import write_wav
    from gputrack.simulation.demo import demo_recording

    folder = folder.absolute() if str(folder).startswith("-") else folder
    audio, result = folder / "demo.wav", str(folder / "demo.zarr")
    write_wav(audio, demo_recording(96_000), 96_000)
    click.echo(f"Made up 8 s of calls: {audio}\nThe first run also compiles, for some seconds.")
    for command, *words in (
        (track, str(audio), "-o", result),
        (export, result, "-o", str(folder / "contours.csv")),
        (export, result, "-o", str(folder / "calls.csv"), "--format", "calls"),
        (plot, result, "-o", str(folder / "demo.png")),
    ):
        click.secho(f"\n$ gputrack {command.name} {shlex.join(words)}", bold=True)
        with command.make_context(command.name, [*words, "--overwrite"], context) as inner:
            command.invoke(inner)
