"""References with a row for each frame. They can be long, so they are read block by block."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.account import NO_TIME, Account, lines_in_words
from gputrack.formats.tables.columns.file_column import file_names, take_file
from gputrack.formats.tables.columns.files import FileNames
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.options import Wishes, header_has_role
from gputrack.formats.tables.rows.cells import as_numbers, is_error, is_missing, is_one_number
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.layout import find_by_header, find_by_rows
from gputrack.formats.tables.rows.sheets import Record, Sheet
from gputrack.formats.tables.times.table_times import TableTimes, TextCodes

ROLES = ("time", "f0", "contour", "call", "component", "channel", "snr", "file", "offset")
_NEEDED_ROLES = ("time", "f0")
_NUMERIC_ROLES = ("time", "f0", "snr", "offset", "channel")
_TEXT_ROLES = ("contour", "call", "component", "file")
_BLOCK_ROWS = 5000  # parsed at once; the first block also tells the columns and the decimal mark


class CodedColumn(NamedTuple):
    """A column of texts, in which each distinct text is kept once."""

    codes: np.ndarray  # of each row: the position of its text among `texts`
    texts: list[str]

    def text_of(self, row: int) -> str:
        return self.texts[int(self.codes[row])]


class FrameRows(NamedTuple):
    """The columns of a table of frames, each with one value a row, or None if it is absent."""

    times: TableTimes
    f0: np.ndarray  # Hz; a row is voiced only if this is above 0
    snr: np.ndarray | None  # dB
    channel: np.ndarray | None  # from 1; NaN if it is blank
    contour: CodedColumn | None
    call: CodedColumn | None
    component: CodedColumn | None  # in lower case
    file: CodedColumn | None


def find_sheet_of_frames(text: TableText, wishes: Wishes) -> Sheet | None:
    """The sheet with a header for time and f0, or else with rows of two numbers, or None."""

    def is_header(names: list[str]) -> bool:
        return all(header_has_role(names, role, wishes) for role in _NEEDED_ROLES)

    def is_row(cells: list[str]) -> bool:
        if len(cells) < 2:
            return False
        if wishes:  # the user's columns may lie anywhere
            return sum(map(is_one_number, cells)) >= 2
        time, f0, *_ = cells
        return is_one_number(time) and (is_one_number(f0) or is_missing(f0))

    return find_by_header(text, is_header) or find_by_rows(text, is_row)


def read_frames(sheet: Sheet, wishes: Wishes, files: FileNames, account: Account) -> FrameRows:
    """The rows of a sheet that have a time. `files` are the recording's.

    Raises ValueError if the sheet lacks a column, or if any row cannot be read.
    """
    records = sheet.records(account)
    columns = Columns(sheet, _next_block(records), wishes)
    _take_columns(columns, files, account)
    account.columns_used = columns.in_words(ROLES)

    parser = _BlockParser(columns, account)
    parser.add(columns.rows)
    while block := _next_block(records):
        parser.add(block)
    return parser.finish()


def _next_block(records: Iterator[Record]) -> list[Record]:
    return list(islice(records, _BLOCK_ROWS))


def _take_columns(columns: Columns, files: FileNames, account: Account) -> None:
    for role in ("time", "f0", "contour", "call", "component", "channel", "snr"):
        columns.take(role)
    take_file(columns, files, account)
    if "file" in columns:
        columns.take("offset")
    _take_unnamed_columns(columns)


def _take_unnamed_columns(columns: Columns) -> None:
    """Where no name tells the time or the f0, take the first free columns, in that order."""
    lacking = [role for role in _NEEDED_ROLES if role not in columns]
    free = columns.free
    if len(free) > len(lacking):
        first = free[0]
        if columns.is_row_names(first) or columns.counts_rows(first):
            free = free[1:]
    if len(free) < len(lacking):
        raise ValueError("it lacks a column; name them with --column time=NAME --column f0=NAME")
    columns.update(zip(lacking, free, strict=False))


class _BlockParser:
    """Turns blocks of rows into arrays, so that the cells of only a few are in memory at once."""

    def __init__(self, columns: Columns, account: Account) -> None:
        self._columns = columns
        self._account = account
        self._decimal_mark = columns.decimal_mark(_NUMERIC_ROLES)
        self._codes = {role: TextCodes() for role in _TEXT_ROLES if role in columns}
        self._line_blocks: list[np.ndarray] = []
        self._blocks_by_role: dict[str, list[np.ndarray]] = defaultdict(list)
        self._lines_with_error_as_f0: list[int] = []

    def add(self, rows: Sequence[Record]) -> None:
        lines = [row.line for row in rows]
        self._line_blocks.append(np.array(lines, np.int32))
        for role in self._columns:
            if role in _NUMERIC_ROLES:
                self._blocks_by_role[role].append(self._parse_numbers(role, rows, lines))
            elif role in _TEXT_ROLES:
                self._blocks_by_role[role].append(self._encode_texts(role, rows))
        self._note_errors_as_f0(rows, f0=self._blocks_by_role["f0"][-1])

    def _cells(self, role: str, rows: Sequence[Record]) -> list[str]:
        position = self._columns[role].position
        return [row.cells[position] for row in rows]

    def _parse_numbers(self, role: str, rows: Sequence[Record], lines: list[int]) -> np.ndarray:
        column = self._columns[role]
        values = as_numbers(self._cells(role, rows), lines, self._decimal_mark, self._account)
        shift = 1 if column.counts_from_zero else 0
        return values * column.scale + shift

    def _encode_texts(self, role: str, rows: Sequence[Record]) -> np.ndarray:
        texts = file_names(self._columns, rows) if role == "file" else self._cells(role, rows)
        if role == "component":
            texts = [text.lower() for text in texts]
        return self._codes[role].encode(texts)

    def _note_errors_as_f0(self, rows: Sequence[Record], f0: np.ndarray) -> None:
        position = self._columns["f0"].position
        rows_without_f0 = compress(rows, np.isnan(f0))
        self._lines_with_error_as_f0 += [
            row.line for row in rows_without_f0 if is_error(row.cells[position])
        ]

    def finish(self) -> FrameRows:
        """Join the blocks, and leave out the rows that have no time."""
        self._account.refuse_faults()
        if self._lines_with_error_as_f0:
            where = lines_in_words(self._lines_with_error_as_f0)
            self._account.remarks.append(f"an error in place of f0 is unvoiced: {where}")

        lines = np.concatenate(self._line_blocks)
        self._line_blocks.clear()
        # Each column's blocks are let go as soon as they are joined, to save memory.
        blocks = self._blocks_by_role
        by_role = {role: np.concatenate(blocks.pop(role)) for role in list(blocks)}

        is_timed = ~np.isnan(by_role["time"])
        if not is_timed.all():
            self._account.skip(lines[~is_timed].tolist(), NO_TIME)
            self._account.refuse_if_no_times(int(is_timed.sum()))
            lines = lines[is_timed]
            by_role = {role: values[is_timed] for role, values in by_role.items()}
        return self._as_frame_rows(lines, by_role)

    def _as_frame_rows(self, lines: np.ndarray, by_role: dict[str, np.ndarray]) -> FrameRows:
        coded = {
            role: CodedColumn(by_role[role], codes.texts) for role, codes in self._codes.items()
        }
        file = coded.get("file")
        times = TableTimes(
            line=lines,
            start=by_role["time"],
            end=by_role["time"],
            file_names=file.texts if file else (),
            file_code=file.codes if file else None,
            offset=by_role.get("offset"),
        )
        return FrameRows(
            times=times,
            f0=by_role["f0"],
            snr=by_role.get("snr"),
            channel=by_role.get("channel"),
            contour=coded.get("contour"),
            call=coded.get("call"),
            component=coded.get("component"),
            file=file,
        )
