import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options

_PLAIN = {"frames", "fragmentation", "deviation_hz"}  # the rest are percentages


@click.command()
@options.result
@click.argument("reference", type=options.PATH)
@click.option(
    "--component",
    metavar="NAME",
    help="That the reference is of.  [default: its own, or the first]",
)
@click.option("--channel", type=int, metavar="N", help="[default: the first that was tracked]")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def evaluate(
    result: str, reference: Path, component: str | None, channel: int | None, as_json: bool
) -> None:
    """Score a result against reference contours.

    REFERENCE is gputrack's CSV, two columns of seconds and Hz (0 is unvoiced), a PitchTier, or a
    silbido or ROCCA file.
    """
    from gputrack.analysis import scoring
    from gputrack.formats.references import read_reference
    from gputrack.store.location import locate
    from gputrack.store.result import timeline_of
    from gputrack.store.result_store import open_result

    opened = open_result(locate(result))
    scores = scoring.evaluate(
        opened, read_reference(reference, timeline_of(opened)), component, channel
    )
    click.echo(json.dumps(scores, indent=1) if as_json else "\n".join(_lines(scores, "")))


def _lines(scores: dict[str, Any], indent: str) -> Iterator[str]:
    for key, value in scores.items():
        name = indent + key.replace("_", " ").replace("snr", "SNR").replace(" hz", ", Hz")
        if isinstance(value, dict):
            yield from (name, *_lines(value, indent + "  ")) if value else ()
        else:
            unit = "" if key in _PLAIN else " %"
            yield f"{name:<28}" + ("-" if value is None else f"{value}{unit}")
