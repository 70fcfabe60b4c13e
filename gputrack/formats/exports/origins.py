"""The columns that say where and when a moment was recorded."""

import numpy as np

from gputrack.formats.recordings.clocks.base import as_naive
from gputrack.formats.text import as_cell
from gputrack.store.timeline import Timeline

COLUMNS = ["file", "file_offset_s", "utc", "clock_time"]


class Origins:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self.started = timeline, timeline.started
        # With ./ before it, a name is no formula and still opens.
        names = timeline.names
        self.files = [name if as_cell(name) == name else as_cell(f"./{name}") for name in names]

    def cells(self, times: np.ndarray) -> list[list[str]]:
        """A list for each of COLUMNS. `clock_time` is in the recorder's own zone."""
        places, utc, local = self._timeline.places(times), [""] * len(times), [""] * len(times)
        if self.started:
            elapsed = np.rint(places.clock * 1e6).astype("timedelta64[us]")
            own = np.datetime64(self.started.replace(tzinfo=None)) + elapsed
            local = np.datetime_as_string(own).tolist()
            if self.started.tzinfo:
                universal = np.datetime64(as_naive(self.started)) + elapsed
                utc = np.datetime_as_string(universal, timezone="UTC").tolist()
        files = [self.files[number] for number in places.source.tolist()]
        return [files, [f"{offset:.6f}" for offset in places.offset.tolist()], utc, local]

    def of(self, time: float) -> list[str]:
        return [column[0] for column in self.cells(np.array([time]))]
