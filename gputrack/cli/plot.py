"""`gputrack plot`: one picture of a result, or of audio."""

from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing


@click.command()
@click.argument("result", metavar="RESULT.zarr|AUDIO", type=options.PLACE)
@options.output("PICTURE.png", "Where to write the picture: .png, .pdf or .svg.")
@click.option("--call", type=int, metavar="N", help="Show this call, and a little around it.")
@click.option("--start", **options.SECONDS, help="[default: where calls are densest]")
@click.option("--end", **options.SECONDS, help="[default: 15 s after the start]")
@click.option("--channel", type=int, metavar="N", help="[default: the first that was tracked]")
@options.reviewed
@options.drawing
@click.option(
    "--preset", metavar="NAME|FILE.toml", help=f"For audio: {options.PRESETS}.  [default: orca]"
)
@options.moved_audio
@options.overwrite
def plot(
    result: str,
    output: Path,
    status: tuple[str, ...],
    original: bool,
    preset: str | None,
    audio: tuple[str, ...],
    overwrite: bool,
    **wishes: Any,
) -> None:
    """Draw numbered calls over a spectrogram. Paler points are less certain.

    AUDIO is a file, a folder or an archive. It is drawn as it is, without being tracked.
    """
    from gputrack.display.plot.composing import Wishes, compose_place
    from gputrack.display.plot.drawing import save

    with printing.collected_notes() as notes:
        picture = compose_place(result, Wishes(**wishes), status, original, preset, audio, notes)
    save(picture, output, overwrite)
    click.echo(f"Drew {picture.area.start:.1f} to {picture.area.end:.1f} s: {output}")
