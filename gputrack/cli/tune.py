"""`gputrack tune`: a preset for your own animal."""

from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing


@click.command()
@click.argument("audio", metavar="AUDIO...", nargs=-1, required=True, type=options.PLACE)
@click.option(
    "--selections",
    "--reference",
    "examples",
    metavar="TABLE",
    type=options.PATH,
    required=True,
    help="Boxes around clear calls, reference contours, or a reviewed result.",
)
@options.output("FILE.toml", "Where to write the preset. Its picture goes beside it, as FILE.png.")
@click.option("--f0-range", **options.HERTZ, help="Hz of the fundamental, to settle its octave.")
@click.option("--channel", type=int, metavar="N", help="[default: the table's, or 1]")
@click.option("--label", metavar="TEXT", multiple=True, help="Only examples so labelled.")
@click.option(
    "--selections-format",
    metavar="NAME",
    help="raven, csv, audacity or dtag.  [default: recognised]",
)
@options.table
@options.reading
@options.overwrite
def tune(
    audio: tuple[str, ...],
    examples: Path,
    output: Path,
    f0_range: tuple[float, float] | None,
    channel: int | None,
    label: tuple[str, ...],
    selections_format: str | None,
    overwrite: bool,
    **given: Any,
) -> None:
    """Write a preset for any animal, from one or more boxes around its calls.

    A box may hold the fundamental, the harmonics, or both. Given contours or reviewed calls,
    it keeps every third call aside, and gives the score on those. Look at the picture, and then
    track with --preset FILE.toml.
    """
    from gputrack.analysis.tuning import preset_text, tuning
    from gputrack.analysis.tuning.sources import Source
    from gputrack.display.plot import examples as picture
    from gputrack.engine.request import READING_OPTIONS
    from gputrack.formats.output import claim
    from gputrack.formats.recordings.folders.deployment import RecordingOptions
    from gputrack.formats.recordings.inputs import open_recording
    from gputrack.formats.tables.options import TableOptions

    preset_text.claim_preset(output)
    picture_path = output.with_suffix(".png")
    claim(picture_path, picture.SIGNATURE)
    reading = {name: given.pop(name) for name in READING_OPTIONS}
    recording = open_recording(audio, RecordingOptions(**reading))
    source = Source(examples, TableOptions(**given), selections_format, label, channel, f0_range)
    with printing.collected_notes() as notes:
        notes += recording.timeline.notes
        tuned = tuning.tune(recording, source, notes)
    preset_text.write_preset(tuned, output, overwrite)
    picture.save_examples(tuned, recording, picture_path)

    click.echo(preset_text.summary(tuned))
    if tuned.score:
        click.echo(str(tuned.score))
    for doubt in tuned.doubts:
        click.echo(f"Unsure: {doubt}.")
    click.echo(f"Look at {picture_path}, and then track with --preset {output}")
