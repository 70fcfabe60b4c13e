"""From the rows of a table to numbered selections on the recording's timeline."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.selections.base import SelectionRow, SelectionTable
from gputrack.formats.tables.times.axes import TimeAxes
from gputrack.formats.tables.times.placing import place_times
from gputrack.formats.tables.times.table_times import TableTimes, TextCodes
from gputrack.store.selection import Selection
from gputrack.wording import some

_POINT_REACH = 1.0  # seconds on either side of a label that has no length
# A selection holds only the frames before its end, so an end that lies on the last frame is moved
# on by so many seconds. That is more than a table's rounding and the engine's slack together, and
# far less than any hop.
_PAST_LAST_FRAME = 3e-6
_DECIMALS = 9  # that a selection's times keep, in seconds


def numbered(rows: Sequence[SelectionRow], account: Account) -> list[SelectionRow]:
    """The rows, each with a number: the table's own, unless those repeat, or else its position."""
    by_position = [row._replace(number=number) for number, row in enumerate(rows, 1)]
    by_own_number = [
        fallback if row.number is None else row
        for row, fallback in zip(rows, by_position, strict=True)
    ]
    # Raven gives one number to a selection in all its channels, which is no repeat.
    distinct_selections = {(row.number, row.start, row.end, row.file) for row in by_own_number}
    distinct_numbers = {row.number for row in by_own_number}
    if len(distinct_selections) == len(distinct_numbers):
        return by_own_number
    account.remarks.append("its own numbers repeat, so the selections are numbered in order")
    return by_position


def place_selections(
    table: SelectionTable, path: Path, axes: TimeAxes, times_from: str | None, account: Account
) -> list[Selection]:
    """Turn `numbered` rows into selections. The other parameters are those of `place_times`.

    Rows that hold no audio are skipped. If that is true of all, ValueError is raised.
    """
    reading = place_times(_times_of(table), table.kind.habit, path, axes, times_from, account)
    is_placed = ~np.isnan(reading.start)
    rows = list(compress(table.rows, is_placed))
    start = reading.start[is_placed]
    end = reading.end[is_placed]
    if table.kind.ends_on_frames:
        end += _PAST_LAST_FRAME
    else:
        _widen_points(rows, start, end, account)

    holds_audio = axes.holds_audio(start, end)
    if rows and not holds_audio.any():
        raise ValueError(
            f"its times ({start.min():g} to {end.max():g} s, if they count {reading.origin}) lie "
            f"outside the recording's audio (0 to {axes.timeline.end:g} s); is it the table of "
            "another? If not, add --times-from, or give the unit with --column"
        )
    _skip_without_audio(list(compress(rows, ~holds_audio)), account)

    placed = zip(rows, start.round(_DECIMALS).tolist(), end.round(_DECIMALS).tolist(), strict=True)
    return [
        _as_selection(row, row_start, row_end)
        for row, row_start, row_end in compress(placed, holds_audio)
    ]


def _times_of(table: SelectionTable) -> TableTimes:
    rows = table.rows
    file_codes = TextCodes()
    file_code = file_codes.encode([row.file for row in rows])
    return TableTimes(
        line=np.array([row.line for row in rows], int),
        start=np.array([row.start for row in rows], float),
        end=np.array([row.end for row in rows], float),
        file_names=file_codes.texts,
        file_code=file_code,
        offset=_array_if_any([row.offset for row in rows]),
        may_be_of_day=table.may_be_of_day,
        midnight=_array_if_any([row.midnight for row in rows]),
    )


def _array_if_any(values: list[float | None]) -> np.ndarray | None:
    """With NaN for each None, unless all are None."""
    if all(value is None for value in values):
        return None
    return np.array(values, float)


def _widen_points(
    rows: Sequence[SelectionRow], start: np.ndarray, end: np.ndarray, account: Account
) -> None:
    """Give a length to the rows that have none, by changing `start` and `end` in place."""
    is_point = np.array([row.start == row.end for row in rows], bool)
    if is_point.any():
        start[is_point] -= _POINT_REACH
        end[is_point] += _POINT_REACH
        account.remarks.append(
            f"{is_point.sum():,} point label(s) reach {_POINT_REACH:g} s to either side"
        )


def _skip_without_audio(rows: Sequence[SelectionRow], account: Account) -> None:
    numbers = some([str(row.number) for row in rows])
    account.skip((row.line for row in rows), f"no audio lies in selection(s) {numbers}")


def _as_selection(row: SelectionRow, start: float, end: float) -> Selection:
    assert row.number is not None
    moved_outline = [[[time - row.start + start, hz] for time, hz in ring] for ring in row.outline]
    return Selection(
        number=row.number,
        start=start,
        end=end,
        low_hz=row.low_hz,
        high_hz=row.high_hz,
        channel=row.channel,
        label=row.label,
        outline=moved_outline,
    )
