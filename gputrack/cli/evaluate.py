"""`gputrack evaluate`: a result's scores against a reference."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options

# A score is a percentage, unless it is "frames" or its key has one of these endings.
_PLAIN_ENDINGS = ("fragmentation", "_hz", "_ms", "_calls")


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
@options.reviewed
@options.table
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def evaluate(
    result: str,
    reference: Path,
    component: str | None,
    channel: int | None,
    selections_format: str | None,
    label: tuple[str, ...],
    status: tuple[str, ...],
    original: bool,
    as_json: bool,
    **table: Any,
) -> None:
    """Score a result's frames and calls against contours, or its calls against boxes.

    Contours are gputrack's CSV, two columns of seconds and Hz (0 is unvoiced), a PitchTier, or a
    silbido or ROCCA file. Boxes are any table that `track --selections` takes. REFERENCE may
    also be a reviewed result: give the same one twice, with --original, to score the tracker.
    """
    from gputrack.analysis.scoring.reference_files import evaluate_against
    from gputrack.formats.tables.options import TableOptions
    from gputrack.store.container.location import locate
    from gputrack.store.corrections.view import open_corrected

    opened = open_corrected(locate(result), status, original)
    evaluation = evaluate_against(
        opened, reference, TableOptions(**table), component, channel, selections_format, label
    )
    if as_json:
        click.echo(json.dumps(evaluation.to_json(), indent=1))
    else:
        click.echo("\n".join([*evaluation.notes, *_score_lines(evaluation.scores)]))


def _score_lines(scores: dict[str, Any], indent: str = "") -> Iterator[str]:
    """A line for each score. A group of scores is indented under its name, unless it is empty."""
    for key, value in scores.items():
        name = indent + _key_in_words(key)
        if not isinstance(value, dict):
            yield f"{name:<28}{_score_in_words(key, value)}"
        elif value:
            yield name
            yield from _score_lines(value, indent + "  ")


def _key_in_words(key: str) -> str:
    words = key.replace("_", " ")
    return words.replace("snr", "SNR").replace(" hz", ", Hz").replace(" ms", ", ms")


def _score_in_words(key: str, value: float | None) -> str:
    if value is None:
        return "-"
    is_plain = key == "frames" or key.endswith(_PLAIN_ENDINGS)
    return str(value) if is_plain else f"{value} %"
