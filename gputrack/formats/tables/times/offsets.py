"""Rows that give their place twice: by a start, and by a file and an offset within it.

Throughout, `file` is the number of each row's file in the recording.
"""

import numpy as np

from gputrack.formats.tables.times.axes import SLACK, TimeReading
from gputrack.formats.tables.times.readings import AGREEMENT, PossibleReadings


def by_offsets(readings: PossibleReadings, file: np.ndarray) -> TimeReading:
    """Place the rows by their offsets, which stay true when other files are added or removed.

    Raises ValueError if a start seems to have been edited without its offset.
    """
    offset = completed_offsets(readings, file)
    if readings.habit.axis == "timeline":
        # Where the two agree, the starts are better: only they can lie in a gap.
        start_by_offset = readings.axes.file_start[file] + offset
        mismatch = start_by_offset - np.maximum(readings.times.start, 0)
        if np.abs(mismatch).max() < SLACK / 2:
            return readings.usual
    _refuse_edited_starts(readings, file, offset)
    return readings.within_files(file, offset)


def completed_offsets(readings: PossibleReadings, file: np.ndarray) -> np.ndarray:
    """Each row's start within its file, in seconds, even where the table leaves that blank."""
    times = readings.times
    if times.offset is None:
        return times.start
    is_given = ~np.isnan(times.offset)
    if is_given.all():
        return times.offset

    # A file's origin is the table's time at its start. Any row with an offset tells it.
    axes = readings.axes
    origin_of_file = np.full(len(axes.file_names), np.nan)
    origin_of_file[file[is_given]] = (times.start - times.offset)[is_given]
    told_origin = origin_of_file[file]

    # Failing that, a start counts over the recording if it then lies in its file, or else from 0.
    usual_origins = axes.joined_start if readings.habit.axis == "joined" else axes.file_start
    counts_over_recording = axes.is_within(file, readings.usual.start)
    guessed_origin = np.where(counts_over_recording, usual_origins[file], 0)

    origin = np.where(np.isnan(told_origin), guessed_origin, told_origin)
    return np.where(is_given, times.offset, times.start - origin)


def _refuse_edited_starts(readings: PossibleReadings, file: np.ndarray, offset: np.ndarray) -> None:
    """Whoever moves a start in a spreadsheet leaves the offset as it was.

    Where the two agree in a row, the table was made for these very files, up to that row's. They
    should then agree in all the rows of those files.
    """
    by_start = readings.usual
    by_offset = readings.from_files(file, offset)
    agrees = np.abs(by_start.start - by_offset.start) <= AGREEMENT
    last_agreeing_file = file[agrees].max(initial=-1)
    should_agree = file <= last_agreeing_file
    start_is_offset = np.abs(readings.times.start - offset) <= AGREEMENT
    start_is_plausible = readings.axes.is_within(file, by_start.start)
    may_be_edited = should_agree & ~start_is_offset & start_is_plausible
    start_if_edited = np.where(may_be_edited, by_start.start, by_offset.start)
    readings.ask_unless_alike(
        by_offset._replace(origin="by file and offset"), by_start._replace(start=start_if_edited)
    )
