"""The rows of an annotation table, before they are placed on a timeline."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

AUDIT_BOUNDS = {"soa", "eoa"}  # start and end of auditing: no sounds


class Row(NamedTuple):
    number: int
    start: float  # seconds
    end: float
    low_hz: float | None = None
    high_hz: float | None = None
    channel: int | None = None
    label: str = ""
    file: str = ""
    offset: float | None = None  # of the start within that file
    outline: Sequence[list[list[float]]] = ()  # as in a Selection


class Table(NamedTuple):
    kind: str  # as users call it
    axis: Literal["timeline", "joined", "cue"]  # what its times count
    rows: list[Row]


@contextmanager
def at_line(number: int) -> Iterator[None]:
    """The readers raise ValueError, with a message that the file's name is put before."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {number}: {error}") from None


def checked(row: Row) -> Row:
    if row.end < row.start:
        raise ValueError(f"it ends ({row.end:g} s) before it starts ({row.start:g} s)")
    # Audacity writes -1 for no bound. Equal bounds are a click on the spectrogram, not a band.
    low, high = (hz if hz is not None and hz > 0 else None for hz in (row.low_hz, row.high_hz))
    if low and high and low > high:
        raise ValueError(f"its low frequency ({low:g} Hz) is above its high one ({high:g} Hz)")
    low, high = (None, None) if low == high else (low, high)
    return row._replace(low_hz=low, high_hz=high)
