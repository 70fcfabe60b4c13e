"""A table of selections in any format, before it is placed on a timeline."""

from collections.abc import Sequence
from typing import NamedTuple

from gputrack.formats.tables.times.table_times import TimeHabit

Ring = list[list[float]]  # the corners of a polygon, each as [seconds, Hz]


class SelectionRow(NamedTuple):
    """One selection as its table gives it. Times are in seconds, and count as the table does."""

    line: int
    start: float
    end: float
    low_hz: float | None = None
    high_hz: float | None = None
    channel: int | None = None  # from 1
    label: str = ""
    number: int | None = None  # the table's own number for it
    file: str = ""
    offset: float | None = None  # of the start within that file
    midnight: float | None = None  # as in `TableTimes`
    outline: Sequence[Ring] = ()  # as in `Selection`


class TableKind(NamedTuple):
    """The tables that one program writes."""

    name: str  # as users are told it, such as "a Raven table"
    habit: TimeHabit
    ends_on_frames: bool = False  # a row's end is the time of its last frame


class SelectionTable(NamedTuple):
    kind: TableKind
    rows: list[SelectionRow]
    may_be_of_day: bool = False  # its starts are written like 07:00:04


def checked(row: SelectionRow) -> SelectionRow:
    """The row, without bounds that bound nothing. Raises ValueError if it is back to front."""
    if row.end < row.start:
        raise ValueError(f"it ends ({row.end:g} s) before it starts ({row.start:g} s)")
    low = _as_bound(row.low_hz)
    high = _as_bound(row.high_hz)
    if low and high and low > high:
        raise ValueError(f"its low frequency ({low:g} Hz) is above its high one ({high:g} Hz)")
    if low == high:  # a click on the spectrogram, and not a band
        return row._replace(low_hz=None, high_hz=None)
    return row._replace(low_hz=low, high_hz=high)


def _as_bound(hz: float | None) -> float | None:
    """Programs write 0 for no bound, or in Audacity's case -1."""
    return hz if hz is not None and hz > 0 else None
