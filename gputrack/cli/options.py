"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)

inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
result = click.argument("result", metavar="RESULT.zarr", type=PATH)
workers = click.option("--workers", type=int, help="Tasks at once.  [default: one for each core]")
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace the output, if gputrack wrote it."
)


def output(metavar: str, help: str) -> Any:
    return click.option("-o", "--output", metavar=metavar, type=PATH, required=True, help=help)
