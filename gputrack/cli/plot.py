"""`gputrack plot`: one picture of a result."""

from pathlib import Path

import click

from gputrack.cli import options, printing


@click.command()
@options.result
@options.output("PICTURE.png", "Where to write the picture: .png, .pdf or .svg.")
@click.option("--start", **options.SECONDS, help="[default: where calls are densest]")
@click.option("--end", **options.SECONDS, help="[default: 15 s after the start]")
@click.option("--channel", type=int, metavar="N", help="[default: the first that was tracked]")
@click.option("--max-hz", type=float, metavar="HZ", help="Top of the picture.")
@options.moved_audio
@options.overwrite
def plot(
    result: str,
    output: Path,
    start: float | None,
    end: float | None,
    channel: int | None,
    max_hz: float | None,
    audio: tuple[str, ...],
    overwrite: bool,
) -> None:
    """Draw contours over a spectrogram. Paler points are less certain."""
    from gputrack.display.plot import compose, save
    from gputrack.store.container.location import locate
    from gputrack.store.results.opening import open_result

    opened = open_result(locate(result))
    with printing.collected_notes() as notes:
        picture = compose(opened, start, end, channel, max_hz, audio, notes)
    save(picture, output, overwrite)
    click.echo(f"Drew {picture.start:.1f} to {picture.end:.1f} s: {output}")
