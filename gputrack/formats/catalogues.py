"""Call types in, and tables of distances and groups out."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.annotations import MOST_BYTES
from gputrack.formats.exports.tables import quoted
from gputrack.formats.output import new_file
from gputrack.formats.text import as_cell, decode, from_cell, lines_of, split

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
_LABEL_COLUMNS = ("label", "type", "call type", "annotation")
_CORNER = "gputrack distance"


def label_of(clip: Path, catalogue: Path) -> str:
    """Its subfolder, or else its name without a final number: S19_03.wav is an S19."""
    folder, *deeper = clip.relative_to(catalogue).parts or [clip.name]
    return folder if deeper else re.sub(r"[-_ ]\d+$", "", clip.stem)


def read_labels(path: Path, names: Sequence[str]) -> list[str]:
    """Rows begin with a file's name or a call's number. The label is so headed, or comes next."""

    def key(name: str) -> str:
        return re.sub(
            r"^call |\.[a-z][a-z0-9]{1,3}$", "", re.split(r"[\\/]", from_cell(name).lower())[-1]
        )

    if path.stat().st_size > MOST_BYTES:
        raise GputrackError(f"{path} is over {MOST_BYTES >> 20} MB; is it the table of labels?")
    lines, wanted = lines_of(decode(path.read_bytes())[0]), set(map(key, names))
    if len(wanted) < len(names):
        raise GputrackError(f"{path} cannot tell clips of one name apart; rename them")
    try:
        tables = [[split(line, separator) for line in lines] for separator in "\t;,"]
    except csv.Error as error:
        raise GputrackError(f"{path} cannot be read ({error})") from error
    rows = max(
        ([r for r in table if len(r) > 1 and key(r[0]) in wanted] for table in tables), key=len
    )
    if not rows:
        raise GputrackError(f"{path} has no row that begins with a name such as {names[0]}")
    table = next(table for table in tables if rows[0] in table)
    header = next(
        (
            [c.lower() for c in row]
            for row in reversed(table[: table.index(rows[0])])
            if len(row) > 1
        ),
        [],
    )
    column = next((header.index(name) for name in _LABEL_COLUMNS if name in header), 1)
    labels = {key(row[0]): from_cell("".join(row[column : column + 1])) for row in rows}
    return [labels.get(key(name), "") for name in names]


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
