"""References with a row for each frame. They can be long, so they are read block by block."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.account import NO_TIME, Account, lines_in_words
from gputrack.formats.tables.columns.file_column import file_names, take_file
from gputrack.formats.tables.columns.files import FileNames
from gputrack.formats.tables.columns.names import FROM_ZERO
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.options import Wishes, names_role
from gputrack.formats.tables.references.curves import Reference, ReferenceContour, runs
from gputrack.formats.tables.rows.cells import as_numbers, is_error, is_missing, is_one_number
from gputrack.formats.tables.rows.encodings import Text
from gputrack.formats.tables.rows.sheets import Record, Sheet, find_header, find_rows
from gputrack.formats.tables.times.table_times import Codes, Times

ROLES = ("time", "f0", "contour", "call", "component", "channel", "snr", "file", "offset")
_NUMERIC_ROLES = ("time", "f0", "snr", "offset", "channel")
_NAMING_ROLES = ("contour", "call", "component")
_BLOCK = 5000  # rows; the first so many also tell the columns and the decimal mark
_MOST_REPEATS = 0.2  # the share of one voice's rows that may repeat a time


class Frames(NamedTuple):
    """Each array has one value a row."""

    times: Times
    values: dict[str, np.ndarray]  # by role
    names: dict[str, list[str]]  # for the roles whose values are places in these lists

    @property
    def is_numbered_by_file(self) -> bool:
        """Contours and calls may count from 1 in each file. gputrack's, with offsets, do not."""
        has_numbers = "contour" in self.values or "call" in self.values
        return has_numbers and len(self.times.file_names) > 1 and self.times.offset is None

    def voice(self, rows: np.ndarray, time: np.ndarray) -> ReferenceContour:
        """Of rows that share their contour, call, component and channel."""
        first = int(rows[0])
        call = self._name("call", first)
        if call and self.is_numbered_by_file:
            call = f"{self._name('file', first)}: {call}"
        channel = np.nan_to_num(self.values["channel"][first]) if "channel" in self.values else 0
        component = self._name("component", first)
        return ReferenceContour(
            time[rows], self.values["f0"][rows], component, int(channel), call=call
        )

    def _name(self, role: str, row: int) -> str:
        return str(self.names[role][self.values[role][row]]) if role in self.names else ""


def find_sheet(text: Text, wishes: Wishes) -> Sheet | None:
    def is_header(names: list[str]) -> bool:
        return names_role(names, "time", wishes) and names_role(names, "f0", wishes)

    def is_row(cells: list[str]) -> bool:
        if len(cells) < 2:
            return False
        if wishes:
            return sum(map(is_one_number, cells)) > 1
        return is_one_number(cells[0]) and (is_one_number(cells[1]) or is_missing(cells[1]))

    return find_header(text, is_header) or find_rows(text, is_row)


def read_frames(sheet: Sheet, wishes: Wishes, files: FileNames, account: Account) -> Frames:
    records = sheet.records(account)
    columns = Columns(sheet, list(islice(records, _BLOCK)), wishes)
    _take_columns(columns, files, account)
    account.columns = columns.in_words(ROLES)
    mark = columns.decimal_mark(_NUMERIC_ROLES)
    codes = {role: Codes() for role in (*_NAMING_ROLES, "file") if role in columns}
    blocks = defaultdict(list)
    faulty: list[int] = []
    for rows in chain([columns.rows], iter(lambda: list(islice(records, _BLOCK)), [])):
        for role, block in _block(columns, rows, mark, codes, account):
            blocks[role].append(block)
        is_unvoiced = np.isnan(blocks["f0"][-1])
        f0 = columns["f0"].place
        faulty += [row.line for row in compress(rows, is_unvoiced) if is_error(row.cells[f0])]
    account.refuse_faults()
    if faulty:
        account.remarks.append(f"an error in place of f0 is unvoiced: {lines_in_words(faulty)}")
    values = {role: np.concatenate(blocks.pop(role)) for role in list(blocks)}
    is_timed = ~np.isnan(values["time"])
    if not is_timed.all():
        account.skip(values["line"][~is_timed].tolist(), NO_TIME)
        account.refuse_if_no_times(int(is_timed.sum()))
        values = {role: own[is_timed] for role, own in values.items()}
    time = values.pop("time")
    names = {role: list(own) for role, own in codes.items()}
    offset = values.pop("offset", None)
    times = Times(values.pop("line"), time, time, names.get("file", ()), values.get("file"), offset)
    return Frames(times, values, names)


def _take_columns(columns: Columns, files: FileNames, account: Account) -> None:
    for role in ("time", "f0", *_NAMING_ROLES, "channel", "snr"):
        columns.take(role)
    take_file(columns, files, account)
    if "file" in columns:
        columns.take("offset")
    free = columns.free
    lacking = [role for role in ("time", "f0") if role not in columns]
    if len(free) > len(lacking) and (columns.is_row_names(free[0]) or columns.counts_rows(free[0])):
        free = free[1:]
    if len(free) < len(lacking):
        raise ValueError("it lacks a column; name them with --column time=NAME --column f0=NAME")
    columns.update(zip(lacking, free, strict=False))


def _block(
    columns: Columns, rows: Sequence[Record], mark: str, codes: dict[str, Codes], account: Account
) -> Iterator[tuple[str, np.ndarray]]:
    lines = [row.line for row in rows]
    yield "line", np.array(lines, np.int32)
    for role, column in columns.items():
        cells = [row.cells[column.place] for row in rows]
        if role in _NUMERIC_ROLES:
            values = as_numbers(cells, lines, mark, account) if cells else np.empty(0)
            yield role, values * column.scale + (column.unit == FROM_ZERO)
        elif role == "file":
            yield role, codes[role].of(file_names(columns, rows))
        elif role in codes:
            yield role, codes[role].of([c.lower() for c in cells] if role == "component" else cells)


def as_reference(frames: Frames, time: np.ndarray) -> Reference:
    """`time` is each row's on the timeline, or NaN if the row is left out."""
    curves = []
    silences = []
    snr = frames.values.get("snr")
    for rows in _voices(frames, time):
        voice = frames.voice(rows, time)
        is_voiced = voice.f0 > 0
        parts: Sequence[slice | np.ndarray]
        if "contour" in frames.values:
            parts = [is_voiced] if is_voiced.any() else []
        else:
            if np.mean(np.diff(voice.time, prepend=-1) == 0) > _MOST_REPEATS:
                raise ValueError("its times repeat; give it a header such as contour,time_s,f0_hz")
            parts = runs(voice.time, voice.f0)
            if not is_voiced.all():
                silences.append(_part(voice, ~is_voiced, None))
        levels = None if snr is None else snr[rows]
        curves += [_part(voice, part, levels) for part in parts]
    return Reference(curves, tuple(silences))


def _voices(frames: Frames, time: np.ndarray) -> list[np.ndarray]:
    """The rows of each contour, or else of each call, component and channel, in order of time."""
    roles = [*_NAMING_ROLES, "channel"]
    if frames.is_numbered_by_file:
        roles.append("file")
    keys = [np.nan_to_num(frames.values[role]) for role in roles if role in frames.values]
    order = np.lexsort([time, *reversed(keys)])
    order = order[~np.isnan(time[order])]
    is_last = np.zeros(max(len(order) - 1, 0), bool)
    for key in keys:
        is_last |= np.diff(key[order]) != 0
    return np.split(order, np.flatnonzero(is_last) + 1) if len(order) else []


def _part(
    voice: ReferenceContour, part: slice | np.ndarray, levels: np.ndarray | None
) -> ReferenceContour:
    curve = voice._replace(time=voice.time[part], f0=voice.f0[part])
    if levels is None or np.isnan(levels[part]).all():
        return curve
    return curve._replace(snr=float(np.nanmean(levels[part])))
