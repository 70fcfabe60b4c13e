"""Times such as 07:00:04, which may be seven hours in, or seven in the morning."""

from collections.abc import Iterable

import numpy as np

from gputrack.formats.tables.times.axes import DAY, Files, Reading
from gputrack.formats.tables.times.readings import Readings


def as_times_of_day(readings: Readings, file: Files | None) -> Reading:
    if readings.axes.timeline.started is None:
        raise ValueError("the recording has no clock to read its times by; add --start-time")
    reading, days = _on_some_day(readings, file)
    if (days > 1).any():
        raise ValueError(
            f"the time of day of line {readings.times.line[np.argmax(days > 1)]} was recorded on "
            "several days; add a column `date`, written as 2024-05-28"
        )
    return reading


def if_times_of_day(readings: Readings, file: Files | None) -> Reading | None:
    """None if they are rather the time that has passed."""
    if readings.axes.timeline.started is None:
        return None
    by_clock, days = _on_some_day(readings, file)
    elapsed = readings.usual
    if file is not None and readings.fits_in(file):
        elapsed = readings.from_files(file)
    is_elapsed = readings.heard(elapsed)
    if file is not None:
        is_elapsed &= readings.axes.is_within(file, elapsed.start)
    if not days.any() or (is_elapsed.all() and not days.all()):
        return None
    if is_elapsed.all() or (is_elapsed.any() and not days.all()):
        readings.ask_unless_alike(elapsed, by_clock)
        return None
    midnight = readings.times.midnight
    if midnight is not None and np.isnan(midnight).any():
        raise ValueError(
            "its times are times of day, and its dates may have the day or the month first; "
            "write them as 2024-05-28, or add --times-from clock to go by the time alone"
        )
    return as_times_of_day(readings, file)


def _on_some_day(readings: Readings, file: Files | None) -> tuple[Reading, np.ndarray]:
    """The times as times of day, and on how many days each row meets audio of its own."""
    axes = readings.axes
    start = readings.times.start
    length = readings.times.end - start
    found = None
    days = np.zeros(len(start), int)
    for midnight in _midnights(readings):
        moment = start + midnight
        reading = axes.by_clock(moment, moment + length)
        fits = readings.heard(reading)
        if file is not None:
            # A time that was cut to the second may lie just before its file.
            fits &= axes.is_within(file, reading.start) | axes.is_within(file, reading.end)
        found = moment if found is None else np.where(fits, moment, found)
        days += fits
    assert found is not None
    return axes.by_clock(found, found + length), days


def _midnights(readings: Readings) -> Iterable[np.ndarray | float]:
    """Those of the rows' own dates, or else of each day with audio, by the recording's clock."""
    dated = readings.times.midnight
    if dated is not None and not np.isnan(dated).any():
        return [dated]
    axes = readings.axes
    started = axes.timeline.started
    assert started is not None
    first = axes.on_clock(started.replace(hour=0, minute=0, second=0, microsecond=0))
    spans = (np.column_stack([axes.start, axes.end]) - first) // DAY
    days = {day for begin, end in spans.astype(int).tolist() for day in range(begin, end + 1)}
    return [first + day * DAY for day in sorted(days)]
