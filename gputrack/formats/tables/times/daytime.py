"""Times such as 07:00:04, which may be seven hours in, or seven in the morning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.times.axes import DAY, FileNumbers, TimeReading
from gputrack.formats.tables.times.readings import PossibleReadings


class _DayFit(NamedTuple):
    """A table's times, read as times of day."""

    reading: TimeReading  # each row on a day when it meets audio, if there is one
    day_count: np.ndarray  # on how many days each row meets audio


def as_times_of_day(readings: PossibleReadings, file: FileNumbers | None) -> TimeReading:
    """Put each row on the day when its time was recorded, in its `file` if that is known.

    Raises ValueError if the recording has no clock, or if a row would fit several days.
    """
    if readings.axes.timeline.started is None:
        raise ValueError("the recording has no clock to read its times by; add --start-time")
    fit = _fit_to_days(readings, file)
    is_ambiguous = fit.day_count > 1
    if is_ambiguous.any():
        line = readings.times.line[np.argmax(is_ambiguous)]
        raise ValueError(
            f"the time of day of line {line} was recorded on several days; "
            "add a column `date`, written as 2024-05-28"
        )
    return fit.reading


def if_times_of_day(readings: PossibleReadings, file: FileNumbers | None) -> TimeReading | None:
    """Like `as_times_of_day`, but None if the times fit better as the time that has passed.

    Raises ValueError if neither fits clearly better, and the two put a row in different places.
    """
    if readings.axes.timeline.started is None:
        return None
    of_day = _fit_to_days(readings, file)
    fits_as_of_day = of_day.day_count > 0

    elapsed = readings.usual
    if file is not None and readings.could_count_from(file):
        elapsed = readings.from_files(file)
    fits_as_elapsed = readings.rows_with_audio(elapsed)
    if file is not None:
        fits_as_elapsed &= readings.axes.is_within(file, elapsed.start)

    only_elapsed_fits_all = fits_as_elapsed.all() and not fits_as_of_day.all()
    if only_elapsed_fits_all or not fits_as_of_day.any():
        return None
    both_fit_all = fits_as_elapsed.all() and fits_as_of_day.all()
    both_fit_in_part = fits_as_elapsed.any() and not fits_as_of_day.all()
    if both_fit_all or both_fit_in_part:
        readings.ask_unless_alike(elapsed, of_day.reading)
        return None

    midnight = readings.times.midnight
    if midnight is not None and np.isnan(midnight).any():
        raise ValueError(
            "its times are times of day, and its dates may have the day or the month first; "
            "write them as 2024-05-28, or add --times-from clock to go by the time alone"
        )
    return as_times_of_day(readings, file)


def _fit_to_days(readings: PossibleReadings, file: FileNumbers | None) -> _DayFit:
    axes = readings.axes
    time_of_day = readings.times.start
    duration = readings.times.end - time_of_day
    midnights = _possible_midnights(readings)
    fitted_start = time_of_day + midnights[0]  # a row that fits no day stays on the first
    day_count = np.zeros(len(time_of_day), int)
    for midnight in midnights:
        start = time_of_day + midnight
        reading = axes.by_clock(start, start + duration)
        fits = readings.rows_with_audio(reading)
        if file is not None:
            # The end counts too, as a start that was cut to the second may lie before its file.
            fits &= axes.is_within(file, reading.start) | axes.is_within(file, reading.end)
        fitted_start = np.where(fits, start, fitted_start)
        day_count += fits
    return _DayFit(axes.by_clock(fitted_start, fitted_start + duration), day_count)


def _possible_midnights(readings: PossibleReadings) -> Sequence[np.ndarray | float]:
    """When the rows' own dates began, or else each day with audio, along the clock axis."""
    own_midnights = readings.times.midnight
    if own_midnights is not None and not np.isnan(own_midnights).any():
        return [own_midnights]
    axes = readings.axes
    started = axes.timeline.started
    assert started is not None
    first_midnight = axes.clock_seconds(started.replace(hour=0, minute=0, second=0, microsecond=0))
    days: set[int] = set()
    for start, end in zip(axes.file_start, axes.file_end, strict=True):
        first_day = int((start - first_midnight) // DAY)
        last_day = int((end - first_midnight) // DAY)
        days.update(range(first_day, last_day + 1))
    return [first_midnight + day * DAY for day in sorted(days)]
