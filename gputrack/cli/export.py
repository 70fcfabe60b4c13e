from pathlib import Path

import click

from gputrack.cli import options, printing


@click.command()
@options.result
@options.output("FILE", "Where to write the table.")
@click.option(
    "--format",
    metavar="NAME",
    default="csv",
    help="csv: a row for each voiced frame. calls: a row for each call.  [default: csv]",
)
@options.overwrite
def export(result: Path, output: Path, format: str, overwrite: bool) -> None:
    """Write contours or calls for other programs."""
    from gputrack.formats import exports
    from gputrack.store.result_store import open_result

    opened = open_result(result)
    exports.export(opened, output, format, overwrite)
    calls = printing.count(len(opened.calls), "call")
    click.echo(f"Wrote {calls} with {printing.count(len(opened.contours), 'contour')}: {output}")
