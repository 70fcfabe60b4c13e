"""The readings that a table's times allow, and how well each fits the recording."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.times.axes import FileNumbers, TimeAxes, TimeReading
from gputrack.formats.tables.times.table_times import TableTimes, TimeHabit

# Two times agree if they are within so many seconds. A spreadsheet may have rounded each of them
# to two decimals.
AGREEMENT = 0.011
# The share of frames that must fit a reading. A tracker may write a few past the end of its file.
_LEAST_FITTING_FRAMES = 0.95


@dataclass(frozen=True)
class PossibleReadings:
    """Makes the readings of one table against one recording, and tests them."""

    times: TableTimes  # of the rows that belong to this recording
    habit: TimeHabit
    axes: TimeAxes
    account: Account

    def along(self, axis: str) -> TimeReading:
        """The times as counting over the whole recording, along one `Axis`."""
        readers = {
            "timeline": self.axes.on_timeline,
            "joined": self.axes.over_joined,
            "cue": self.axes.from_tag_on,
            "clock": self.axes.by_clock,
        }
        return readers[axis](self.times.start, self.times.end)

    @cached_property
    def usual(self) -> TimeReading:
        """The times as counting over the whole recording, as the table's program does."""
        return self.along(self.habit.axis)

    @cached_property
    def unusual(self) -> TimeReading:
        """The times as counting over the whole recording, with gaps treated the other way."""
        return self.along("joined" if self.habit.axis == "timeline" else "timeline")

    def from_files(self, file: FileNumbers, offset: np.ndarray | None = None) -> TimeReading:
        """The times as counting from the start of a file. They may run on into later files.

        `offset` is each row's start within its file, if that is not the table's own start.
        """
        times = self.times
        if offset is None:
            return self.axes.from_file(file, times.start, times.end)
        end = offset if times.are_frames else offset + (times.end - times.start)
        return self.axes.from_file(file, offset, end)

    def within_files(self, file: FileNumbers, offset: np.ndarray | None = None) -> TimeReading:
        """Like `from_files`, but raises ValueError if a row would start in a later file.

        A few frames past the end of their file are only left out.
        """
        reading = self.from_files(file, offset)
        if self.axes.is_one_file:
            return reading
        if offset is None:
            offset = self.times.start
        is_past_end = offset >= self.axes.file_length[file]
        if not self._is_true_of_rows(~is_past_end):
            raise self._past_end_error(file, offset, row=int(np.argmax(is_past_end)))
        if self.times.are_frames:
            self.account.skip(self.times.line[is_past_end].tolist(), "after the end of the file")
            time = np.where(is_past_end, np.nan, reading.start)
            return reading._replace(start=time, end=time)
        may_cross_breaks = self.habit.axis == "joined" and not self.habit.is_per_file
        return reading if may_cross_breaks else self.axes.cut_at_breaks(reading, file)

    def _past_end_error(self, file: FileNumbers, offset: np.ndarray, row: int) -> ValueError:
        file_of_row = np.broadcast_to(file, offset.shape)[row]
        return ValueError(
            f"line {self.times.line[row]} starts at {offset[row]:g} s, after the end of "
            f"{self.axes.file_names[file_of_row]}; mend it, or if the times count over all the "
            "files, add --times-from timeline (with gaps) or --times-from joined (without)"
        )

    def rows_with_audio(self, reading: TimeReading) -> np.ndarray:
        """Whether each row holds any audio, if it is read so."""
        return self.axes.holds_audio(reading.start, reading.end)

    def meets_audio(self, reading: TimeReading) -> bool:
        """Whether the reading puts the rows where there is audio."""
        return self._is_true_of_rows(self.rows_with_audio(reading))

    def lies_in(self, reading: TimeReading, file: FileNumbers) -> bool:
        """Whether the reading has the rows start within their file."""
        return self._is_true_of_rows(self.axes.is_within(file, reading.start))

    def could_count_from(self, file: FileNumbers) -> bool:
        """Whether the rows' starts, as they are written, are less than their file's length."""
        return self._is_true_of_rows(self.times.start < self.axes.file_length[file])

    def _is_true_of_rows(self, flags: np.ndarray) -> bool:
        """Whether all the flags are set. Of frames, nearly all are enough."""
        if flags.all():
            return True
        return self.times.are_frames and bool(flags.mean() >= _LEAST_FITTING_FRAMES)

    def ask_unless_alike(self, one: TimeReading, other: TimeReading) -> None:
        """Raise ValueError, for the user to choose, if the readings disagree on any row."""
        differs = np.abs(one.start - other.start) > AGREEMENT
        if differs.any():
            row = int(np.argmax(differs))
            raise ValueError(
                f"its times can be read in two ways: line {self.times.line[row]} lies at "
                f"{one.start[row]:.10g} s of the recording if they count {one.origin}, and at "
                f"{other.start[row]:.10g} s if {other.origin}; "
                f"add --times-from {one.times_from} or --times-from {other.times_from}"
            )
