"""The rows of an annotation table, before they are placed on a timeline."""

from collections.abc import Sequence
from typing import NamedTuple

from gputrack.formats.tables.times.table_times import Habit

AUDIT_BOUND = "the start or the end of auditing"
_AUDIT_BOUNDS = ("soa", "eoa")


class Row(NamedTuple):
    line: int
    start: float  # seconds
    end: float
    low_hz: float | None = None
    high_hz: float | None = None
    channel: int | None = None
    label: str = ""
    number: int | None = None  # the table's own
    file: str = ""
    offset: float | None = None  # of the start within that file
    midnight: float | None = None  # of its date by the recording's clock; NaN if that is unclear
    outline: Sequence[list[list[float]]] = ()  # as in a Selection


class Source(NamedTuple):
    """The program that wrote a table."""

    kind: str  # what users call its tables
    habit: Habit
    ends_on_frames: bool = False  # a row's end is the time of its last frame


class Table(NamedTuple):
    source: Source
    rows: list[Row]
    may_be_of_day: bool = False  # its times are written as 07:00:04


AUDIT = Source("a DTAG audit", Habit("cue"))


def is_audit_bound(label: str) -> bool:
    return label.lower().partition(" ")[0] in _AUDIT_BOUNDS


def checked(row: Row) -> Row:
    if row.end < row.start:
        raise ValueError(f"it ends ({row.end:g} s) before it starts ({row.start:g} s)")
    # Audacity writes -1 for no bound. Equal bounds are a click on the spectrogram, not a band.
    low, high = (hz if hz is not None and hz > 0 else None for hz in (row.low_hz, row.high_hz))
    if low and high and low > high:
        raise ValueError(f"its low frequency ({low:g} Hz) is above its high one ({high:g} Hz)")
    if low == high:
        return row._replace(low_hz=None, high_hz=None)
    return row._replace(low_hz=low, high_hz=high)
