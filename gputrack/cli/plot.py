from pathlib import Path

import click

from gputrack.cli import options, printing


@click.command()
@options.result
@options.output("PICTURE.png", "Where to write the picture: .png, .pdf or .svg.")
@click.option("--start", type=float, metavar="SECONDS", help="[default: where calls are densest]")
@click.option("--end", type=float, metavar="SECONDS", help="[default: 15 s after the start]")
@click.option("--channel", type=int, metavar="N", help="[default: the first that was tracked]")
@click.option("--max-hz", type=float, metavar="HZ", help="Top of the picture.")
@click.option("--audio", type=options.PLACE, multiple=True, help="The recording, if it has moved.")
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
    from gputrack.display import plot as drawing
    from gputrack.formats.recordings.inputs import recording_of
    from gputrack.store.location import locate
    from gputrack.store.result_store import open_result

    opened = open_result(locate(result))
    span = drawing.choose_span(opened, start, end)
    notes: list[str] = []
    recording = recording_of(opened, audio, span, notes)
    printing.notes(notes)
    if recording is None:
        printing.notes(["the audio has moved or changed; give it with --audio for a spectrogram"])
    drawing.plot(opened, recording, output, span, channel, max_hz, overwrite)
    click.echo(f"Drew {span[0]:.1f} to {span[1]:.1f} s: {output}")
