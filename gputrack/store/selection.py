"""A span of a recording that a user wants tracked."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Selection(NamedTuple):
    """A row of a user's table, placed on the timeline."""

    number: int  # the table's own, or else its row
    start: float  # seconds on the timeline
    end: float
    low_hz: float | None = None  # None sets no limit
    high_hz: float | None = None
    channel: int | None = None  # counted from 1; None is every channel
    label: str = ""
    # A mask, as polygons of [seconds, Hz] corners. It keeps what lies inside an odd number of them.
    outline: Sequence[list[list[float]]] = ()

    def to_json(self) -> dict[str, Any]:
        """As a result stores it: with an outline only if it has one."""
        stored = self._asdict()
        if not self.outline:
            del stored["outline"]
        return stored
