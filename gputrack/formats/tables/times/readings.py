"""The readings that a table's times allow, and how well each fits the recording."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.times.axes import Axes, Files, Reading
from gputrack.formats.tables.times.table_times import Habit, Times

AGREEMENT = 0.011  # seconds; a spreadsheet may have rounded each of two times to two decimals
_MOST_FRAMES = 0.95  # a tracker may write some frames past the end of its file


@dataclass(frozen=True)
class Readings:
    times: Times  # of the rows that are of this recording
    habit: Habit
    axes: Axes
    account: Account

    def along(self, axis: str) -> Reading:
        ways = {
            "timeline": self.axes.on_timeline,
            "joined": self.axes.over_joined,
            "cue": self.axes.from_tag_on,
            "clock": self.axes.by_clock,
        }
        return ways[axis](self.times.start, self.times.end)

    @cached_property
    def usual(self) -> Reading:
        """Over all the files, as its format counts."""
        return self.along(self.habit.axis)

    @cached_property
    def unusual(self) -> Reading:
        """The same, but with gaps counted the other way."""
        return self.along("joined" if self.habit.axis == "timeline" else "timeline")

    def from_files(self, file: Files, offset: np.ndarray | None = None) -> Reading:
        """`offset` is each row's start within its file, if that is not the table's start."""
        if offset is None:
            return self.axes.from_file(file, self.times.start, self.times.end)
        end = offset if self.times.are_frames else offset + (self.times.end - self.times.start)
        return self.axes.from_file(file, offset, end)

    def within_files(self, file: Files, offset: np.ndarray | None = None) -> Reading:
        """The same, but no row starts in another file than its own."""
        reading = self.from_files(file, offset)
        if len(self.axes.names) == 1:
            return reading
        offset = self.times.start if offset is None else offset
        is_past = offset >= self.axes.length[file]
        if is_past.any() and not (self.times.are_frames and self.nearly_all(~is_past)):
            row = int(np.argmax(is_past))
            name = self.axes.names[np.broadcast_to(file, offset.shape)[row]]
            raise ValueError(
                f"line {self.times.line[row]} starts at {offset[row]:g} s, after the end of "
                f"{name}; mend it, or if the times count over all the files, add --times-from "
                "timeline (with gaps) or --times-from joined (without)"
            )
        if self.times.are_frames:
            self.account.skip(self.times.line[is_past].tolist(), "after the end of the file")
            start = np.where(is_past, np.nan, reading.start)
            return reading._replace(start=start, end=start)
        may_run_on = self.habit.axis == "joined" and not self.habit.is_per_file
        return reading if may_run_on else self.axes.confined(reading, file)

    def nearly_all(self, flags: np.ndarray) -> bool:
        return bool(flags.all() or (self.times.are_frames and flags.mean() >= _MOST_FRAMES))

    def heard(self, reading: Reading) -> np.ndarray:
        return self.axes.is_heard(reading.start, reading.end)

    def is_heard(self, reading: Reading) -> bool:
        return self.nearly_all(self.heard(reading))

    def lies_in(self, reading: Reading, file: Files) -> bool:
        return self.nearly_all(self.axes.is_within(file, reading.start))

    def fits_in(self, file: Files) -> bool:
        """Whether the times could count from the start of the file."""
        return self.nearly_all(self.times.start < self.axes.length[file])

    def ask_unless_alike(self, one: Reading, other: Reading) -> None:
        differs = np.abs(one.start - other.start) > AGREEMENT
        if differs.any():
            row = int(np.argmax(differs))
            raise ValueError(
                f"its times can be read in two ways: line {self.times.line[row]} lies at "
                f"{one.start[row]:.10g} s of the recording if they count {one.origin}, and at "
                f"{other.start[row]:.10g} s if {other.origin}; "
                f"add --times-from {one.choice} or --times-from {other.choice}"
            )
