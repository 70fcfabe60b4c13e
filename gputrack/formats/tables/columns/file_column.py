"""The column that names each row's file, whatever it is called."""

import re
from collections.abc import Sequence

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.files import FileNames, base_name, is_audio_name
from gputrack.formats.tables.columns.names import suits_role
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.rows.cells import is_missing
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.sheets import Record
from gputrack.formats.text import is_number

# The plain names of columns that hold paths, but not that of the file in which a row begins.
_OTHER_PATHS = re.compile(r"end(file|path)|out.*|annotationfile|indir|folder")
# Words in the name of a column that lists the clips which were cut out for the rows.
_CUT_OUT_CLIPS = re.compile(r"clip|snippet|segment|extract|cut")
_SHORTEST_NUMERIC_STEM = 6  # characters; a shorter number may equal a file's stem by chance


def take_file(columns: Columns, files: FileNames, account: Account) -> None:
    """Give the roles "file" and "folder", if the table has such columns.

    `files` are the recording's. Raises ValueError if two columns name different ones for a row.
    """
    if columns.is_open("file"):
        _choose_file_column(columns, files, account)
    if "file" in columns:
        take_folder(columns)


def take_folder(columns: Columns) -> None:
    """Give the role "folder", if such a column holds anything."""
    columns.take("folder", columns.only_filled(columns.suited_to("folder")))


def file_names(columns: Columns, rows: Sequence[Record], role: str = "file") -> list[str]:
    """Each row's file, or "" for none. If the folder has a column of its own, it is put before."""
    if role not in columns:
        return [""] * len(rows)
    name_position = columns[role].position
    cells = (row.cells[name_position] for row in rows)
    names = ["" if is_missing(cell) else cell for cell in cells]
    if "folder" not in columns:
        return names
    folder_position = columns["folder"].position
    folders = (row.cells[folder_position] for row in rows)
    return [
        f"{folder}/{name}" if folder and name else name
        for folder, name in zip(folders, names, strict=True)
    ]


def check_encoding_of_names(
    names: Sequence[str], files: FileNames, text: TableText, account: Account
) -> None:
    """Raise ValueError if a name that matches no file looks garbled by a wrong code page."""
    unmatched = (name for name in set(names) if not name.isascii() and not files.find(name))
    text.check_encoding(sorted(map(base_name, unmatched)), account)


def _choose_file_column(columns: Columns, files: FileNames, account: Account) -> None:
    """A column that names the recording's files goes before one that is only headed so."""
    by_header = columns.only_filled(columns.suited_to("file"))
    by_values = [
        column
        for column in columns.free
        if column not in by_header and _holds_file_names(columns, column, files)
    ]
    of_recording = [
        column for column in by_header + by_values if _names_any_of(columns, column, files)
    ]
    if of_recording and of_recording[0] in by_values:
        _refuse_rivals(columns, of_recording, files)

    candidates = of_recording or by_header
    if not candidates and len(files) > 1:
        # With several files, ignoring the column could put rows in the wrong one. Taking it leads
        # to an error that names the files which are missing.
        candidates = [
            column for column in by_values if not _CUT_OUT_CLIPS.search(column.plain_name)
        ]
    columns.take("file", candidates)
    if by_values and "file" not in columns:
        account.remarks.append(f"{by_values[0]} names no file of the recording, and is not used")


def _names_any_of(columns: Columns, column: Column, files: FileNames) -> bool:
    return any(map(files.find, set(columns.filled_cells(column))))


def _holds_file_names(columns: Columns, column: Column, files: FileNames) -> bool:
    if _OTHER_PATHS.fullmatch(column.plain_name):
        return False
    cells = set(columns.filled_cells(column))
    if sum(map(is_audio_name, cells)) > len(cells) / 2:
        return True
    if suits_role(column.name, "label"):
        return False  # a label may well equal a stem, as clips are often named after theirs
    return any(files.find(cell) for cell in cells if _is_telling_stem(cell))


def _is_telling_stem(cell: str) -> bool:
    """Whether it would be more than chance if the cell equalled the stem of a file."""
    if not is_number(cell):
        return True
    return cell.replace(".", "").isdecimal() and len(cell) >= _SHORTEST_NUMERIC_STEM


def _refuse_rivals(columns: Columns, candidates: Sequence[Column], files: FileNames) -> None:
    """Ask which column is meant, if in some row another names a different file than the first."""
    first, *rivals = candidates
    for rival in rivals:
        cell_pairs = set(zip(columns.cells(first), columns.cells(rival), strict=True))
        for first_cell, rival_cell in cell_pairs:
            first_files = set(files.find(first_cell))
            rival_files = set(files.find(rival_cell))
            if first_files and rival_files and first_files.isdisjoint(rival_files):
                raise columns.doubt("file", first, rival)
