"""The table of export formats."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gputrack.formats import tables
from gputrack.formats.output import new_file
from gputrack.store.result import Result
from gputrack.trackers.settings import unknown


class Format(NamedTuple):
    write: Callable[[Result, Path], None]
    signature: bytes  # see `new_file`


_OUR_CSV = "^({}|{})".format(*map(",".join, (tables.FRAME_COLUMNS, tables.CALL_COLUMNS))).encode()

FORMATS = {
    "csv": Format(tables.write_frames, _OUR_CSV),
    "calls": Format(tables.write_calls, _OUR_CSV),
}


def export(result: Result, path: Path, format: str = "csv", overwrite: bool = False) -> None:
    if format not in FORMATS:
        raise unknown("format", format, list(FORMATS))
    with new_file(path, FORMATS[format].signature, overwrite) as partial:
        FORMATS[format].write(result, partial)
