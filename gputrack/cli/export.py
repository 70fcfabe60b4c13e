"""`gputrack export`: a result in other programs' formats."""

from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing


@click.command()
@options.result
@options.output("FILE", "Where to write; a folder for artwarp and rocca.")
@click.option("--format", metavar="NAME", help="One of the above.  [default: csv]")
@click.option("--start", **options.SECONDS, help="Leave out the frames before.")
@click.option("--end", **options.SECONDS, help="Leave out the frames after.")
@click.option("--component", "components", metavar="NAME", multiple=True, help="Such as lfc.")
@click.option("--channel", "channels", type=int, metavar="N", multiple=True, help="From 1.")
@click.option(
    "--label",
    "labels",
    metavar="TEXT",
    multiple=True,
    help="From a review, a selection or `compare`.",
)
@click.option("--min-duration", **options.SECONDS, help="Leave out shorter contours.")
@click.option("--max-duration", **options.SECONDS, help="Leave out longer contours.")
@click.option("--min-confidence", type=float, metavar="0..1", help="Of a contour's mean.")
@options.reviewed
@options.moved_audio
@options.overwrite
def export(
    result: str,
    output: Path,
    format: str | None,
    status: tuple[str, ...],
    original: bool,
    audio: tuple[str, ...],
    overwrite: bool,
    **filters: Any,
) -> None:
    """Write contours or calls for other programs.

    \b
    csv         a row for each voiced frame
    contours    a row for each contour, with its shape, level and bearing
    calls       a row for each call
    selections  a row for each selection, and whether anything was found in it
    raven       a selection table (the default for *.selections.txt)
    audacity    labels with frequency bounds
    pitchtier   one voice for Praat (the default for *.PitchTier)
    silbido     tonals (the default for *.bin)
    artwarp     a .ctr file for each contour
    rocca       a .csv file for each contour
    """
    from gputrack.engine.jobs import exporting
    from gputrack.formats.exports.chosen import Filter
    from gputrack.store.container.location import locate
    from gputrack.store.corrections.view import open_corrected

    wanted = Filter.of(**filters)
    opened = open_corrected(locate(result), status, original)
    written = exporting.export(opened, output, format, wanted, overwrite, audio)
    printing.exported(written, output)
