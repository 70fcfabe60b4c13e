"""From a reference's own times to the recording's timeline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gputrack.formats.recordings.clocks.base import to_unix
from gputrack.formats.tables.account import Account
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.formats.tables.times.axes import TimeAxes
from gputrack.formats.tables.times.placing import place_times
from gputrack.formats.tables.times.table_times import TableTimes, TimeHabit

_EARLIEST_UNIX_TIME = 1e8  # seconds, in 1973; smaller times count from somewhere in the recording


@dataclass(frozen=True)
class ReferencePlacer:
    """Places the times of one reference. Its fields are as the parameters of `place_times`."""

    path: Path
    axes: TimeAxes
    times_from: str | None
    account: Account

    def place_frames(self, times: TableTimes, habit: TimeHabit) -> np.ndarray:
        """Each frame's seconds on the timeline, or NaN if it is left out."""
        if self._are_unix_times(times):
            return self._from_unix(times.start)
        if self._names_one_other_file(times):
            self.account.remarks.append(
                f"it is of {times.file_names[0]}, which is taken to be {self.axes.file_names[0]}"
            )
            times = replace(times, file_names=(), file_code=None, offset=None)
        return place_times(times, habit, self.path, self.axes, self.times_from, self.account).start

    def place_contours(self, contours: Sequence[ReferenceContour]) -> list[ReferenceContour]:
        """Move contours in joined time to the timeline. Some may lose points, or all of them."""
        if not contours:
            return []
        # All are placed together, so that one reading holds for the whole file.
        own_time = np.concatenate([contour.time for contour in contours])
        point_numbers = np.arange(1, len(own_time) + 1)  # they stand for lines in messages
        times = TableTimes(line=point_numbers, start=own_time, end=own_time)
        placed_time = self.place_frames(times, TimeHabit("joined"))

        ends = np.cumsum([len(contour.time) for contour in contours])
        time_of_each = np.split(placed_time, ends[:-1])
        return [
            contour._replace(time=time).only(~np.isnan(time))
            for contour, time in zip(contours, time_of_each, strict=True)
        ]

    def _names_one_other_file(self, times: TableTimes) -> bool:
        """Whether the table and the recording are each of one file, and their names differ."""
        if len(times.file_names) != 1 or not self.axes.is_one_file:
            return False
        return not self.axes.files.find(times.file_names[0])

    def _are_unix_times(self, times: TableTimes) -> bool:
        if not len(times):
            return False
        return bool(times.start.min() > max(_EARLIEST_UNIX_TIME, self.axes.timeline.end))

    def _from_unix(self, unix_time: np.ndarray) -> np.ndarray:
        """ROCCA writes Unix times. If the clock cannot place them, a clip began on the second."""
        timeline = self.axes.timeline
        if timeline.started:
            unix_start = to_unix(timeline.started)
            time = unix_time - unix_start
            if 0 <= time.min() <= timeline.end:
                self.account.time_origin = "by the recording's clock"
                return time
        self.account.time_origin = (
            "from their first whole second, as the recording's clock does not place them"
        )
        return np.asarray(unix_time - np.floor(unix_time.min()))
