"""From the cells of a sheet to rows of selections, once its columns have their roles."""

import re
from collections.abc import Iterator
from math import isnan

import numpy as np

from gputrack.formats.tables.account import NO_TIME, Account, lines_in_words
from gputrack.formats.tables.columns.file_column import file_names
from gputrack.formats.tables.columns.names import FROM_ZERO
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.rows.cells import (
    as_datetime,
    as_label,
    as_numbers,
    is_error,
    is_missing,
    is_time_of_day,
)
from gputrack.formats.tables.selections.base import SelectionRow, checked
from gputrack.formats.tables.selections.columns import NUMERIC_ROLES
from gputrack.formats.tables.selections.kinds import SECOND_LABEL
from gputrack.formats.tables.times.axes import DAY, TimeAxes

_MOST_CHANNELS = 1024
_WHOLE_NUMBER = re.compile(r"(?P<digits>[0-9]{1,9})([.,]0+)?")  # such as 7 or 7.0


class RowParser:
    """Parses a sheet a column at a time, into seconds and Hz.

    Parameters
    ----------
    columns
        With all the sheet's rows, and with their roles given.
    axes
        Those of the recording, by whose clock dates are read.
    account
        It is told of the rows that have no time, and of those that cannot be read.
    may_be_of_day
        Whether the starts are written like 07:00:04.
    """

    def __init__(
        self, columns: Columns, axes: TimeAxes, account: Account, may_be_of_day: bool
    ) -> None:
        self._columns = columns
        self._axes = axes
        self._account = account
        self._may_be_of_day = may_be_of_day
        self._lines = [record.line for record in columns.rows]
        self._decimal_mark = columns.decimal_mark(NUMERIC_ROLES)

    def rows(self) -> Iterator[SelectionRow]:
        """The rows that have both times and no fault, in order."""
        starts = self._times("start")
        ends = self._ends(starts)
        lows = self._optional_numbers("low")
        highs = self._optional_numbers("high")
        offsets = self._optional_numbers("offset")
        channels = self._optional_numbers("channel")
        labels = self._cells("label")
        second_labels = self._cells(SECOND_LABEL)
        own_numbers = self._cells("selection")
        files = file_names(self._columns, self._columns.rows)
        midnights = self._midnights()
        for index, line in enumerate(self._lines):
            if isnan(starts[index]) or isnan(ends[index]):
                self._account.skip([line], NO_TIME)
                continue
            own_number = _WHOLE_NUMBER.fullmatch(own_numbers[index])
            with self._account.catching_faults(line):
                row = SelectionRow(
                    line=line,
                    start=float(starts[index]),
                    end=float(ends[index]),
                    low_hz=lows[index],
                    high_hz=highs[index],
                    channel=self._channel(channels[index]),
                    label=as_label(labels[index]) or as_label(second_labels[index]),
                    number=int(own_number["digits"]) if own_number else None,
                    file=files[index],
                    offset=offsets[index],
                    midnight=midnights[index],
                )
                yield checked(row)

    def _cells(self, role: str) -> list[str]:
        """All are empty if no column has the role."""
        if role not in self._columns:
            return [""] * len(self._lines)
        return self._columns.cells(self._columns[role])

    def _numbers(self, role: str) -> np.ndarray:
        """With NaN for each that is missing."""
        if role not in self._columns:
            return np.full(len(self._lines), np.nan)
        values = as_numbers(self._cells(role), self._lines, self._decimal_mark, self._account)
        return values * self._columns[role].scale

    def _optional_numbers(self, role: str) -> list[float | None]:
        """With None for each that is missing, since a row can do without it."""
        cells = zip(self._lines, self._cells(role), strict=True)
        error_lines = [line for line, cell in cells if is_error(cell)]
        if error_lines:
            column = self._columns[role]
            self._account.remarks.append(
                f"an error in {column} counts as a blank: {lines_in_words(error_lines)}"
            )
        return [None if isnan(value) else value for value in self._numbers(role).tolist()]

    def _times(self, role: str) -> np.ndarray:
        """A column whose first value is a date gives seconds along the clock axis."""
        cells = self._cells(role)
        first_value = next((cell for cell in cells if not is_missing(cell)), "")
        if not as_datetime(first_value):
            return self._numbers(role)
        times = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if moment := as_datetime(cell):
                times[index] = self._axes.clock_seconds(moment)
            elif not is_missing(cell):
                self._account.fault(self._lines[index], f"{cell!r} is not a date and time")
        return times

    def _ends(self, starts: np.ndarray) -> np.ndarray:
        """A row with no end of its own ends a duration after its start."""
        ends = self._times("end")
        if self._may_be_of_day:
            # A selection from 23:59:58 to 00:00:03 ends on the next day.
            is_far_before_start = starts - ends > DAY / 2
            is_of_day = np.array([is_time_of_day(cell) for cell in self._cells("end")])
            ends[is_far_before_start & is_of_day] += DAY
        return np.where(np.isnan(ends), starts + self._numbers("duration"), ends)

    def _midnights(self) -> list[float | None]:
        """When each row's date began, along the clock axis. NaN if the date is unclear."""
        if "date" not in self._columns or self._axes.timeline.started is None:
            return [None] * len(self._lines)
        dates = map(as_datetime, self._cells("date"))
        return [
            self._axes.clock_seconds(date.replace(hour=0, minute=0, second=0)) if date else np.nan
            for date in dates
        ]

    def _channel(self, written: float | None) -> int | None:
        """Counted from 1. Raises ValueError if there can be no such channel."""
        if written is None:
            return None
        column = self._columns["channel"]
        channel = written + 1 if column.counts_from_zero else written
        if channel == 0:
            raise ValueError(
                "there is no channel 0, as they count from 1; if these count from 0, add "
                + column.option("channel", FROM_ZERO)
            )
        if not (channel.is_integer() and 1 <= channel <= _MOST_CHANNELS):
            raise ValueError(f"there is no channel {written:g}")
        return int(channel)
