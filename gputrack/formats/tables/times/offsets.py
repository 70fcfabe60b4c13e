"""Rows that give their place twice: by a start, and by a file and an offset within it."""

import numpy as np

from gputrack.formats.tables.times.axes import SLACK, Reading
from gputrack.formats.tables.times.readings import AGREEMENT, Readings


def by_offsets(readings: Readings, file: np.ndarray) -> Reading:
    """The offset is believed, as it outlasts a change of the files around its own."""
    times = readings.times
    offset = completed_offsets(readings, file)
    if readings.habit.axis == "timeline":
        # Only the start can tell of a selection that begins in a gap.
        error = readings.axes.start[file] + offset - np.maximum(times.start, 0)
        if np.abs(error).max() < SLACK / 2:
            return readings.usual
    _refuse_edited_starts(readings, file, offset)
    return readings.within_files(file, offset)


def completed_offsets(readings: Readings, file: np.ndarray) -> np.ndarray:
    """A blank one follows from the other rows of its file, or else from the row's start."""
    times = readings.times
    if times.offset is None:
        return times.start
    is_known = ~np.isnan(times.offset)
    if is_known.all():
        return times.offset
    axes = readings.axes
    origins = np.full(len(axes.names), np.nan)  # the table's time at the start of each file
    origins[file[is_known]] = (times.start - times.offset)[is_known]
    usual_origins = axes.joined if readings.habit.axis == "joined" else axes.start
    guess = np.where(axes.is_within(file, readings.usual.start), usual_origins[file], 0)
    origin = np.where(np.isnan(origins[file]), guess, origins[file])
    return np.where(is_known, times.offset, times.start - origin)


def _refuse_edited_starts(readings: Readings, file: np.ndarray, offset: np.ndarray) -> None:
    """Whoever moves a start in a spreadsheet leaves the offset as it was.

    Where the two agree in a row, the table was made for these very files, up to that row's. They
    should then agree in all the rows of those files.
    """
    by_start = readings.usual
    by_offset = readings.from_files(file, offset)
    agrees = np.abs(by_start.start - by_offset.start) <= AGREEMENT
    should_agree = file <= file[agrees].max(initial=-1)
    counts_in_file = np.abs(readings.times.start - offset) <= AGREEMENT
    is_doubtful = should_agree & ~counts_in_file & readings.axes.is_within(file, by_start.start)
    readings.ask_unless_alike(
        by_offset._replace(origin="by file and offset"),
        by_start._replace(start=np.where(is_doubtful, by_start.start, by_offset.start)),
    )
