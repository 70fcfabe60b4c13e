"""`gputrack compare`: distances between calls, and their types."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing
from gputrack.presets import DEFAULT
from gputrack.wording import count


def _number_or_word(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    """The library says which numbers and words will do."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text or "")
    return text


@click.command()
@click.argument("inputs", metavar="CLIP...", nargs=-1, required=True, type=options.PLACE)
@options.output("MATRIX.csv", "Where to write the distances: .csv or .zarr.")
@click.option(
    "--preset",
    metavar="NAME|FILE.toml",
    default=DEFAULT,
    help=f"For clips: {options.PRESETS}.  [default: {DEFAULT}]",
)
@click.option(
    "--method",
    metavar="NAME",
    default="contour",
    help="contour, f0-dtw, f0-cc, spectrogram-dtw or spectrogram-cc.  [default: contour]",
)
@click.option(
    "--tracker", metavar="NAME", help="The method that traces clips.  [default: the preset's]"
)
@click.option(
    "--metric",
    type=click.Choice(["cosine", "euclidean"]),
    default="cosine",
    help="For spectrogram-dtw.  [default: cosine]",
)
@click.option(
    "--scale",
    type=click.Choice(["linear", "log"]),
    default="linear",
    help="Of spectrograms.  [default: linear]",
)
@click.option("--masks", is_flag=True, help="Use the .ebl file beside each clip.")
@click.option(
    "--groups",
    metavar="N|auto",
    callback=_number_or_word,
    help="Sort the calls into so many types. auto chooses how many, and leaves odd calls out.",
)
@click.option(
    "--cut", type=click.FloatRange(0), metavar="DISTANCE", help="Or into types this far apart."
)
@click.option(
    "--labels",
    metavar="TABLE",
    type=options.PATH,
    help="Known types: a name and a label in each row.",
)
@options.label_table
@click.option(
    "--catalogue",
    metavar="DIR",
    type=options.PATH,
    help="Clips named by type, such as S19_03.wav, or a result with reviewed and labelled calls.",
)
@click.option(
    "--unknown",
    metavar="DISTANCE|auto|off",
    default="auto",
    callback=_number_or_word,
    help="A call farther than this from every known type is unknown. auto takes the limit from "
    "the catalogue.  [default: auto]",
)
@options.reviewed
@click.option(
    "--audio", type=options.PLACE, multiple=True, help="A result's recording, if it has moved."
)
@click.option(
    "--pairs",
    metavar="auto|all|near",
    default="auto",
    help="near finds types from neighbours, quickly, and writes no matrix. auto does so above "
    "20,000 calls.  [default: auto]",
)
@click.option(
    "--device",
    metavar="auto|cpu|cuda",
    default="auto",
    help="For DTW. auto uses a GPU if one works.  [default: auto]",
)
@options.workers
@options.cluster
@options.overwrite
def compare(
    inputs: tuple[str, ...],
    output: Path,
    columns: tuple[str, ...],
    label_column: str | None,
    encoding: str | None,
    workers: int | None,
    scheduler: str | None,
    cluster: Path | None,
    overwrite: bool,
    **how: Any,
) -> None:
    """Measure how alike calls are, and sort them into types.

    CLIP is audio files with one call each, a folder of them, or a result. Groups, nearest labels
    and silhouettes go to MATRIX.groups.csv, and a sheet of the groups to MATRIX.types.html. A
    result keeps its groups for `export` and `report`.
    """
    from gputrack.analysis.comparing import comparison, outputs
    from gputrack.analysis.comparing.gathering import gather
    from gputrack.analysis.comparing.options import CompareOptions
    from gputrack.display.repertoire import sheet
    from gputrack.engine.clusters import remote_runner
    from gputrack.engine.runner import Threads
    from gputrack.formats.tables.options import TableOptions

    if how["groups"] and how["cut"] is not None:
        raise click.UsageError("give --groups or --cut, not both")
    table = TableOptions(columns, label_column, encoding=encoding)
    asked = CompareOptions(label_table=table, **how)
    outputs.require_usable(output, asked.labels)
    with printing.collected_notes() as notes:
        gathered = gather(inputs, asked, notes)
    outputs.foresee_refusal(gathered, output, overwrite)

    if not (scheduler or cluster):
        placement = comparison.local_placement(gathered)
        printing.notes(placement.warnings)
        printing.device_chosen(placement)
    remote = remote_runner(scheduler, cluster)
    compared = comparison.compare(gathered, Threads(workers), remote, printing)
    for finding in compared.findings():
        click.echo(finding)
    with printing.collected_notes() as notes:
        written = outputs.write(compared, output, overwrite, notes)
        drawn = sheet.write_beside(compared.repertoire, output, notes)
    calls = count(len(compared.names), "call")
    ending = f": {written.matrix}" if written.matrix else "."
    click.echo(f"Compared {calls} by {compared.method}{ending}")
    if written.types:
        click.echo(f"Types: {written.types}")
    if drawn:
        click.echo(f"Sheet: {drawn}")
    printing.notes(comparison.keep_types(gathered, compared))
