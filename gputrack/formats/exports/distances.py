"""The two tables of a comparison: its matrix of distances, and its call types."""

import csv
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from itertools import islice
from math import isnan
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.exports.cells import line, open_text, text_cell
from gputrack.formats.output import claim, exists_error, new_file
from gputrack.formats.text import as_cell
from gputrack.store.container.claiming import FOREIGN_SUFFIXES

TYPE_COLUMNS = [
    "name",
    "group",
    "medoid",
    "label",
    "nearest_label",
    "nearest",
    "distance",
    "silhouette",
]
_CORNER = "gputrack distance"  # the first cell of a matrix
# A DataFrame that a user has saved may have the same header, but its medoids are True or False.
_SIGNATURE = rf"^({_CORNER}|{','.join(TYPE_COLUMNS)}\r?\n(?!.*,(True|False),))".encode()
_DISTANCE = "%.6g"


def claim_table(path: Path) -> None:
    """Refuse a place that neither table may be written to, even with `overwrite`."""
    claim(path, _SIGNATURE)
    if path.suffix.lower() in FOREIGN_SUFFIXES | {".tsv"}:
        raise GputrackError(
            f"distances go to .csv or .zarr, not {path.suffix}; try {path.stem}.csv"
        )


def require_same_matrix(
    path: Path, names: Sequence[str], first_distance: Callable[[], float]
) -> None:
    """Refuse, before the work, a matrix that would plainly not come out the same again.

    `first_distance` gives that between the first two sounds, or NaN if it cannot be known yet.
    """
    if not path.exists():
        return
    with closing(_rows(path)) as rows:
        header = next(rows, [])
        first_row = next(rows, [])
    if header != [_CORNER, *map(as_cell, names)] or len(first_row) != len(header):
        raise exists_error(path)
    if len(names) > 1:
        _name, _to_itself, to_second, *_ = first_row
        distance = first_distance()
        if not isnan(distance) and to_second != _DISTANCE % distance:
            raise exists_error(path)


def require_same_types(path: Path, names: Sequence[str], groups: int | None) -> None:
    """Refuse, before the work, a table of other sounds or of another number of groups."""
    if not path.exists():
        return
    whole_rows = (row for row in islice(_rows(path), 1, None) if len(row) == len(TYPE_COLUMNS))
    rows = [dict(zip(TYPE_COLUMNS, row, strict=True)) for row in whole_rows]
    has_same_names = [row["name"] for row in rows] == list(map(as_cell, names))
    has_as_many_groups = groups in (None, len({row["group"] for row in rows}))
    if not (has_same_names and has_as_many_groups):
        raise exists_error(path)


def write_matrix(path: Path, names: Sequence[str], matrix: np.ndarray, overwrite: bool) -> None:
    all_cells = ",".join([_DISTANCE] * len(names))  # twice as quick as a cell at a time
    rows = (
        [text_cell(name), all_cells % tuple(distances.tolist())]
        for name, distances in zip(names, matrix, strict=True)
    )
    _write(path, [_CORNER, *map(text_cell, names)], rows, overwrite)


def write_types(path: Path, columns: Mapping[str, Sequence[object]], overwrite: bool) -> None:
    """Those of TYPE_COLUMNS that are not given are left blank, and so is the group 0."""
    blank = [""] * len(columns["name"])
    columns = {**columns, "group": [group or "" for group in columns.get("group", blank)]}
    cells = (map(_type_cell, columns.get(name, blank)) for name in TYPE_COLUMNS)
    _write(path, TYPE_COLUMNS, zip(*cells, strict=True), overwrite)


def _type_cell(value: object) -> str:
    if isinstance(value, float):
        return "" if isnan(value) else f"{value:.4g}"
    return text_cell(str(value))


def _rows(path: Path) -> Generator[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        yield from csv.reader(file)


def _write(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[str]], overwrite: bool
) -> None:
    with new_file(path, _SIGNATURE, overwrite) as partial, open_text(partial) as file:
        file.write(line(header))
        file.writelines(map(line, rows))
