"""Tables of distances and of groups."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from gputrack.formats.exports.tables import quoted
from gputrack.formats.output import new_file
from gputrack.formats.text import as_cell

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


def _write(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[str]], overwrite: bool
) -> None:
    signature = rf"^({_CORNER}|{','.join(GROUP_COLUMNS)})".encode()
    with (
        new_file(path, signature, overwrite) as partial,
        partial.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.write(",".join(header) + "\n")
        file.writelines(",".join(row) + "\n" for row in rows)


def text_cell(text: str) -> str:
    return quoted(as_cell(text))


def write_matrix(path: Path, names: Sequence[str], matrix: np.ndarray, overwrite: bool) -> None:
    rows = (
        [text_cell(n), *map("{:.6g}".format, row.tolist())]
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
