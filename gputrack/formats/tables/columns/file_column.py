"""The column that names each row's file, whatever it is called."""

import re
from collections.abc import Sequence

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.files import FileNames, base_name, is_audio_name
from gputrack.formats.tables.columns.names import is_called
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.rows.cells import is_missing
from gputrack.formats.tables.rows.encodings import Text
from gputrack.formats.tables.rows.sheets import Record
from gputrack.formats.text import is_number

_NOT_THE_SOURCE = re.compile(r"end(file|path)|out.*|annotationfile|indir|folder")
_EXCERPTS = re.compile(r"clip|snippet|segment|extract|cut")
_TELLING_NUMBER = 6  # characters; a shorter number may equal a file's stem by chance


def take_file(columns: Columns, files: FileNames, account: Account) -> None:
    """A column that names the recording's files goes before one that is only headed so."""
    if columns.is_open("file"):
        headed = list(filter(columns.is_filled, columns.called("file")))
        others = [
            column
            for column in columns.free
            if column not in headed and _holds_file_names(columns, column, files)
        ]
        fitting = [column for column in headed + others if _names_any(columns, column, files)]
        if fitting and fitting[0] in others:
            _refuse_rivals(columns, fitting, files)
        # Among several files, it matters too much where a row belongs to pass such a column by.
        foreign = [c for c in others if len(files) > 1 and not _EXCERPTS.search(c.plain)]
        columns.take("file", fitting or headed or foreign)
        if others and "file" not in columns:
            account.remarks.append(f"{others[0]} names no file of the recording, and is not used")
    if "file" in columns:
        columns.take("folder", list(filter(columns.is_filled, columns.called("folder"))))


def file_names(columns: Columns, rows: Sequence[Record], role: str = "file") -> list[str]:
    """Of each row, with the folder if that has a column of its own. Empty for none."""
    if role not in columns:
        return [""] * len(rows)
    place = columns[role].place
    names = ["" if is_missing(row.cells[place]) else row.cells[place] for row in rows]
    if "folder" not in columns:
        return names
    folders = (row.cells[columns["folder"].place] for row in rows)
    return [
        f"{folder}/{name}" if folder and name else name
        for folder, name in zip(folders, names, strict=True)
    ]


def vouch_for_names(names: Sequence[str], files: FileNames, text: Text, account: Account) -> None:
    """A name that matches no file may only be in another code page."""
    unmatched = (name for name in set(names) if not name.isascii() and not files.find(name))
    text.vouch_for(sorted(map(base_name, unmatched)), account)


def _names_any(columns: Columns, column: Column, files: FileNames) -> bool:
    return any(map(files.find, set(columns.filled_cells(column))))


def _holds_file_names(columns: Columns, column: Column, files: FileNames) -> bool:
    if _NOT_THE_SOURCE.fullmatch(column.plain):
        return False
    cells = set(columns.filled_cells(column))
    if sum(map(is_audio_name, cells)) > len(cells) / 2:
        return True
    if is_called(column.name, "label"):
        return False  # clips are often named after their labels
    telling = [
        cell
        for cell in cells
        if not is_number(cell)
        or (cell.replace(".", "").isdecimal() and len(cell) >= _TELLING_NUMBER)
    ]
    return any(map(files.find, telling))


def _refuse_rivals(columns: Columns, fitting: Sequence[Column], files: FileNames) -> None:
    first, *others = fitting
    for other in others:
        for pair in set(zip(columns.cells(first), columns.cells(other), strict=True)):
            one, another = map(files.find, pair)
            if one and another and set(one).isdisjoint(another):
                raise columns.doubt("file", first, other)
