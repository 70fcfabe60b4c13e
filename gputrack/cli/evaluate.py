import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options

_PLAIN = ("fragmentation", "_hz", "_ms", "_calls")  # how the keys of all but percentages end


@click.command()
@options.result
@click.argument("reference", type=options.PATH)
@click.option(
    "--component",
    metavar="NAME",
    help="That the reference is of.  [default: its own, or the first]",
)
@click.option("--channel", type=int, metavar="N", help="[default: the first that was tracked]")
@click.option(
    "--selections-format",
    metavar="NAME",
    help="Read REFERENCE as boxes: raven, csv, audacity or dtag.  [default: recognised]",
)
@click.option("--label", metavar="TEXT", multiple=True, help="Only boxes so labelled.")
@options.table
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def evaluate(
    result: str,
    reference: Path,
    component: str | None,
    channel: int | None,
    selections_format: str | None,
    label: tuple[str, ...],
    as_json: bool,
    **table: Any,
) -> None:
    """Score a result's frames and calls against contours, or its calls against boxes.

    Contours are gputrack's CSV, two columns of seconds and Hz (0 is unvoiced), a PitchTier, or a
    silbido or ROCCA file. Boxes are any table that `track --selections` takes.
    """
    from gputrack.analysis.scoring.reference_files import evaluate_against
    from gputrack.formats.tables.options import TableOptions
    from gputrack.store.location import locate
    from gputrack.store.opening import open_result

    opened = open_result(locate(result))
    evaluation = evaluate_against(
        opened, reference, TableOptions(**table), component, channel, selections_format, label
    )
    if as_json:
        click.echo(json.dumps(evaluation.to_json(), indent=1))
    else:
        click.echo("\n".join([*evaluation.notes, *_lines(evaluation.scores, "")]))


def _lines(scores: dict[str, Any], indent: str) -> Iterator[str]:
    for key, value in scores.items():
        name = indent + key.replace("_", " ").replace("snr", "SNR").replace(" hz", ", Hz")
        name = name.replace(" ms", ", ms")
        if isinstance(value, dict):
            yield from (name, *_lines(value, indent + "  ")) if value else ()
        else:
            unit = "" if key == "frames" or key.endswith(_PLAIN) else " %"
            yield f"{name:<28}" + ("-" if value is None else f"{value}{unit}")
