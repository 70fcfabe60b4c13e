"""A span of a recording that a user wants tracked."""

from typing import NamedTuple


class Selection(NamedTuple):
    number: int  # the table's own, or its row
    start: float  # seconds on the timeline
    end: float
    low_hz: float | None = None
    high_hz: float | None = None
    channel: int | None = None  # None is every channel
    label: str = ""
