"""Tables of distances and of groups."""

import csv
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from itertools import islice
from math import isnan, nan
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.exports.tables import quoted
from gputrack.formats.output import claim, exists_error, new_file
from gputrack.formats.text import as_cell
from gputrack.store.container import FOREIGN_SUFFIXES

GROUP_COLUMNS = [
    "name",
    "group",
    "medoid",
    "label",
    "nearest_label",
    "nearest",
    "distance",
    "silhouette",
]
_CORNER = "gputrack distance"
_SIGNATURE = rf"^({_CORNER}|{','.join(GROUP_COLUMNS)})".encode()
_DISTANCE = "{:.6g}"


def claim_table(path: Path) -> None:
    claim(path, _SIGNATURE)
    if path.suffix.lower() in FOREIGN_SUFFIXES | {".tsv"}:
        raise GputrackError(
            f"distances go to .csv or .zarr, not {path.suffix}; try {path.stem}.csv"
        )


def require_same_matrix(
    path: Path, names: Sequence[str], first_distance: Callable[[], float]
) -> None:
    """Refuse, before the work, a table that would plainly not come out the same again."""
    if not path.exists():
        return
    with closing(_rows(path)) as rows:
        header = next(rows, [])
        first_row = next(rows, [])
    if header != [_CORNER, *map(as_cell, names)] or len(first_row) != len(header):
        raise exists_error(path)
    distance = first_distance() if len(names) > 1 else nan
    if not isnan(distance) and first_row[2] != _DISTANCE.format(distance):
        raise exists_error(path)


def require_same_groups(path: Path, names: Sequence[str], groups: int | None) -> None:
    """The same for the table of types."""
    if not path.exists():
        return
    rows = [row for row in islice(_rows(path), 1, None) if len(row) == len(GROUP_COLUMNS)]
    stored = {row[GROUP_COLUMNS.index("group")] for row in rows}
    if [row[0] for row in rows] != list(map(as_cell, names)) or groups not in (None, len(stored)):
        raise exists_error(path)


def _rows(path: Path) -> Generator[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        yield from csv.reader(file)


def _write(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[str]], overwrite: bool
) -> None:
    with (
        new_file(path, _SIGNATURE, overwrite) as partial,
        partial.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.write(",".join(header) + "\n")
        file.writelines(",".join(row) + "\n" for row in rows)


def text_cell(text: str) -> str:
    return quoted(as_cell(text))


def write_matrix(path: Path, names: Sequence[str], matrix: np.ndarray, overwrite: bool) -> None:
    rows = (
        [text_cell(n), *map(_DISTANCE.format, row.tolist())]
        for n, row in zip(names, matrix, strict=True)
    )
    _write(path, [_CORNER, *map(text_cell, names)], rows, overwrite)


def write_groups(path: Path, columns: dict[str, Sequence[object]], overwrite: bool) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.4g}"
        return text_cell(str(value))

    blank = [""] * len(columns["name"])
    rows = zip(*(map(cell, columns.get(name, blank)) for name in GROUP_COLUMNS), strict=True)
    _write(path, GROUP_COLUMNS, rows, overwrite)
