"""From the rows of a table to selections on the recording's timeline."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.selections.base import Row, Table
from gputrack.formats.tables.times.axes import Axes
from gputrack.formats.tables.times.placing import place
from gputrack.formats.tables.times.table_times import Codes, Times
from gputrack.store.selection import Selection
from gputrack.wording import some

POINT_REACH = 1.0  # seconds on either side of a label that has no length
# A selection holds the frames before its end. This is more than a table's rounding and the
# engine's slack together, and far less than any hop.
_PAST_LAST_FRAME = 3e-6  # seconds
_DECIMALS = 9


def numbered(rows: Sequence[Row], account: Account) -> list[Row]:
    """By the table's own numbers if those tell its selections apart, and otherwise in order."""
    in_order = [row._replace(number=number) for number, row in enumerate(rows, 1)]
    own = [
        counted if row.number is None else row for row, counted in zip(rows, in_order, strict=True)
    ]
    # Raven gives one number to a selection in all its channels.
    distinct = {(row.number, row.start, row.end, row.file) for row in own}
    if len(distinct) == len({row.number for row in own}):
        return own
    account.remarks.append("its own numbers repeat, so the selections are numbered in order")
    return in_order


def on_timeline(
    table: Table, path: Path, axes: Axes, times_from: str | None, account: Account
) -> list[Selection]:
    reading = place(_times_of(table), table.source.habit, path, axes, times_from, account)
    is_placed = ~np.isnan(reading.start)
    rows = list(compress(table.rows, is_placed))
    start = reading.start[is_placed]
    end = reading.end[is_placed]
    if table.source.ends_on_frames:
        end += _PAST_LAST_FRAME
    elif (is_point := np.array([row.start == row.end for row in rows], bool)).any():
        start[is_point] -= POINT_REACH
        end[is_point] += POINT_REACH
        account.remarks.append(
            f"{is_point.sum():,} point label(s) reach {POINT_REACH:g} s to either side"
        )
    is_heard = axes.is_heard(start, end)
    if rows and not is_heard.any():
        raise ValueError(
            f"its times ({start.min():g} to {end.max():g} s, if they count {reading.origin}) lie "
            f"outside the recording's audio (0 to {axes.timeline.end:g} s); is it the table of "
            "another? If not, add --times-from, or give the unit with --column"
        )
    silent = list(compress(rows, ~is_heard))
    numbers = some([str(row.number) for row in silent])
    account.skip((row.line for row in silent), f"no audio lies in selection(s) {numbers}")
    spans = zip(rows, start.round(_DECIMALS).tolist(), end.round(_DECIMALS).tolist(), strict=True)
    return [_selection(*span) for span in compress(spans, is_heard)]


def _times_of(table: Table) -> Times:
    def given(values: list[float | None]) -> np.ndarray | None:
        return None if all(value is None for value in values) else np.array(values, float)

    rows = table.rows
    names = Codes()
    file = names.of([row.file for row in rows])
    return Times(
        line=np.array([row.line for row in rows], int),
        start=np.array([row.start for row in rows], float),
        end=np.array([row.end for row in rows], float),
        file_names=list(names),
        file=file,
        offset=given([row.offset for row in rows]),
        may_be_of_day=table.may_be_of_day,
        midnight=given([row.midnight for row in rows]),
    )


def _selection(row: Row, start: float, end: float) -> Selection:
    assert row.number is not None
    outline = [[[time - row.start + start, hz] for time, hz in ring] for ring in row.outline]
    return Selection(
        row.number, start, end, row.low_hz, row.high_hz, row.channel, row.label, outline
    )
