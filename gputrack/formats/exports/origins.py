"""The columns that say where and when a moment was recorded."""

from typing import NamedTuple

import numpy as np

from gputrack.formats.exports.cells import quoted
from gputrack.formats.recordings.clocks.base import as_naive
from gputrack.formats.text import as_cell
from gputrack.store.timeline import Timeline

COLUMNS = ["file", "file_offset_s", "utc", "clock_time"]
_MICROSECONDS = 1e6  # in a second


class Origin(NamedTuple):
    """The cells of COLUMNS for one moment, without quotes. What is not known is blank."""

    file: str
    offset: str
    utc: str
    clock_time: str


class Dates(NamedTuple):
    """As datetime64 arrays, or None where they are not known."""

    utc: np.ndarray | None
    clock_time: np.ndarray | None  # in the recorder's own zone


def dates_at(timeline: Timeline, clock: np.ndarray) -> Dates:
    """`clock` is in seconds after the start, as `Timeline.places` gives it."""
    started = timeline.started
    if not started:
        return Dates(None, None)
    elapsed = np.rint(clock * _MICROSECONDS).astype("timedelta64[us]")
    utc = np.datetime64(as_naive(started)) + elapsed if started.tzinfo else None
    return Dates(utc, np.datetime64(started.replace(tzinfo=None)) + elapsed)


class Origins:
    """Makes those cells for times on one timeline."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        # With ./ before it, a name is no formula and still opens.
        self._files = [
            name if as_cell(name) == name else as_cell(f"./{name}") for name in timeline.names
        ]

    def of(self, time: float) -> Origin:
        return Origin(*(column[0] for column in self._columns(np.array([time]))))

    def in_csv(self, times: np.ndarray) -> list[str]:
        """For each time, its cells with commas between them."""
        files, *others = self._columns(times)
        return list(map(",".join, zip(map(quoted, files), *others, strict=True)))

    def _columns(self, times: np.ndarray) -> list[list[str]]:
        places = self._timeline.places(times)
        dates = dates_at(self._timeline, places.clock)
        files = [self._files[number] for number in places.source.tolist()]
        offsets = [f"{offset:.6f}" for offset in places.offset.tolist()]
        utc = clock_time = [""] * len(times)
        if dates.utc is not None:
            utc = np.datetime_as_string(dates.utc, timezone="UTC").tolist()
        if dates.clock_time is not None:
            clock_time = np.datetime_as_string(dates.clock_time).tolist()
        return [files, offsets, utc, clock_time]
