"""Known call types: from a table of labels, or from the names of clips."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.annotations import MOST_BYTES
from gputrack.formats.text import decode, from_cell, lines_of, split

_LABEL_COLUMNS = ("label", "type", "call type", "annotation")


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
