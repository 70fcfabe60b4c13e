"""Tables with a header, from Raven, R, Python, a detector or a spreadsheet."""

import re
from collections.abc import Iterator
from math import isnan

import numpy as np

from gputrack.formats.tables.account import NO_TIME, Account, lines_in_words
from gputrack.formats.tables.columns.file_column import file_names
from gputrack.formats.tables.columns.names import FROM_ZERO
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.options import Wishes
from gputrack.formats.tables.rows.cells import (
    as_datetime,
    as_label,
    as_numbers,
    is_error,
    is_missing,
    is_one_number,
    is_time_of_day,
)
from gputrack.formats.tables.rows.encodings import Text
from gputrack.formats.tables.rows.sheets import Record, Sheet, find_header, find_rows
from gputrack.formats.tables.selections.base import (
    AUDIT,
    AUDIT_BOUND,
    Row,
    Source,
    Table,
    checked,
    is_audit_bound,
)
from gputrack.formats.tables.selections.columns import (
    NUMERIC_ROLES,
    ROLES,
    TIME_ROLES,
    names_a_span,
    take_columns,
)
from gputrack.formats.tables.selections.sources import BIRDNET, recognise
from gputrack.formats.tables.times.axes import DAY, Axes
from gputrack.formats.tables.times.table_times import Habit

_MOST_CHANNELS = 1024
_WHOLE_NUMBER = re.compile(r"([0-9]{1,9})([.,]0+)?")


def find_sheet(text: Text, wishes: Wishes) -> Sheet | None:
    """None if no line is a header, and the user has named no column of times."""
    sheet = find_header(text, lambda names: names_a_span(names, wishes))
    if sheet or wishes.keys().isdisjoint((*TIME_ROLES, "file")):
        return sheet
    return find_rows(text, lambda cells: sum(map(_is_time, cells)) > 1)


def _is_time(cell: str) -> bool:
    return is_one_number(cell) or as_datetime(cell) is not None


def read_sheet(sheet: Sheet, name: str, wishes: Wishes, axes: Axes, account: Account) -> Table:
    columns = Columns(sheet, list(sheet.records(account)), wishes)
    source = recognise(columns, name)
    take_columns(columns, source, axes.files, account)
    account.columns = columns.in_words([*ROLES, "second label"])
    starts = columns.filled_cells(columns["start"])
    may_be_of_day = bool(starts) and all(map(is_time_of_day, starts))
    if starts and as_datetime(starts[0]):
        source = source._replace(habit=Habit("clock"))
    rows = _Cells(columns, axes, account, may_be_of_day).rows()
    sounds = [(record, row) for record, row in rows if _is_sound(row, source, account)]
    return Table(source, _without_further_views(sounds, columns, account), may_be_of_day)


class _Cells:
    """The values of a table's rows, by role."""

    def __init__(self, columns: Columns, axes: Axes, account: Account, of_day: bool) -> None:
        self._columns = columns
        self._axes = axes
        self._account = account
        self._of_day = of_day
        self._lines = [record.line for record in columns.rows]
        self._mark = columns.decimal_mark(NUMERIC_ROLES)

    def rows(self) -> Iterator[tuple[Record, Row]]:
        start = self._times("start")
        end = self._ends(start)
        low, high, offset, channel = map(self._optional, ("low", "high", "offset", "channel"))
        labels, second_labels, numbers = map(self._texts, ("label", "second label", "selection"))
        files = file_names(self._columns, self._columns.rows)
        midnights = self._midnights()
        for n, record in enumerate(self._columns.rows):
            if isnan(start[n]) or isnan(end[n]):
                self._account.skip([record.line], NO_TIME)
                continue
            own_number = _WHOLE_NUMBER.fullmatch(numbers[n])
            with self._account.at_line(record.line):
                row = Row(
                    line=record.line,
                    start=float(start[n]),
                    end=float(end[n]),
                    low_hz=low[n],
                    high_hz=high[n],
                    channel=self._channel(channel[n]),
                    label=as_label(labels[n]) or as_label(second_labels[n]),
                    number=int(own_number[1]) if own_number else None,
                    file=files[n],
                    offset=offset[n],
                    midnight=midnights[n],
                )
                yield record, checked(row)

    def _texts(self, role: str) -> list[str]:
        column = self._columns.get(role)
        return self._columns.cells(column) if column else [""] * len(self._lines)

    def _numbers(self, role: str) -> np.ndarray:
        if role not in self._columns:
            return np.full(len(self._lines), np.nan)
        values = as_numbers(self._texts(role), self._lines, self._mark, self._account)
        return values * self._columns[role].scale

    def _optional(self, role: str) -> list[float | None]:
        cells = zip(self._lines, self._texts(role), strict=True)
        if faulty := [line for line, cell in cells if is_error(cell)]:
            self._account.remarks.append(
                f"an error in {self._columns[role]} counts as a blank: {lines_in_words(faulty)}"
            )
        return [None if isnan(value) else value for value in self._numbers(role).tolist()]

    def _times(self, role: str) -> np.ndarray:
        cells = self._texts(role)
        if not as_datetime(next((cell for cell in cells if not is_missing(cell)), "")):
            return self._numbers(role)
        times = np.full(len(cells), np.nan)
        for place, cell in enumerate(cells):
            if moment := as_datetime(cell):
                times[place] = self._axes.on_clock(moment)
            elif not is_missing(cell):
                self._account.fault(self._lines[place], f"{cell!r} is not a date and time")
        return times

    def _ends(self, start: np.ndarray) -> np.ndarray:
        end = self._times("end")
        if self._of_day:
            is_past_midnight = start - end > DAY / 2
            is_clock = np.array(list(map(is_time_of_day, self._texts("end"))))
            end[is_past_midnight & is_clock] += DAY
        return np.where(np.isnan(end), start + self._numbers("duration"), end)

    def _midnights(self) -> list[float | None]:
        if "date" not in self._columns or self._axes.timeline.started is None:
            return [None] * len(self._lines)
        dates = map(as_datetime, self._texts("date"))
        return [
            self._axes.on_clock(date.replace(hour=0, minute=0, second=0)) if date else np.nan
            for date in dates
        ]

    def _channel(self, written: float | None) -> int | None:
        if written is None:
            return None
        column = self._columns["channel"]
        channel = written + (column.unit == FROM_ZERO)
        if channel == 0:
            raise ValueError(
                "there is no channel 0, as they count from 1; if these count from 0, add "
                + column.option("channel", FROM_ZERO)
            )
        if not (channel.is_integer() and 1 <= channel <= _MOST_CHANNELS):
            raise ValueError(f"there is no channel {written:g}")
        return int(channel)


def _is_sound(row: Row, source: Source, account: Account) -> bool:
    if source.kind == AUDIT.kind and is_audit_bound(row.label):
        account.skip([row.line], AUDIT_BOUND)
    elif source == BIRDNET and row.label.lower() == "nocall":
        account.skip([row.line], "BirdNET's mark for a file with no call")
    else:
        return True
    return False


def _without_further_views(
    rows: list[tuple[Record, Row]], columns: Columns, account: Account
) -> list[Row]:
    """Raven repeats a selection for each view, and a waveform's row may lack the band."""
    view = columns.get("view")
    kept: dict[object, Row] = {}
    for record, row in rows:
        is_numbered = row.number is not None
        key = (row.number, row.channel, row.start, row.end, row.file) if is_numbered else row.line
        earlier = kept.setdefault(key, row)
        if earlier is row:
            continue
        is_spectrogram = view and "spectrogram" in record.cells[view.place].lower()
        best, other = (row, earlier) if is_spectrogram else (earlier, row)
        kept[key] = best._replace(label=best.label or other.label)
        account.skip([other.line], "the same selection again")
    return list(kept.values())
