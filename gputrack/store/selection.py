"""A span of a recording that a user wants tracked."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Selection(NamedTuple):
    number: int  # the table's own, or its row
    start: float  # seconds on the timeline
    end: float
    low_hz: float | None = None
    high_hz: float | None = None
    channel: int | None = None  # None is every channel
    label: str = ""
    outline: Sequence[list[list[float]]] = ()  # rings of (seconds, Hz); inside an odd number counts

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if name != "outline" or value}
