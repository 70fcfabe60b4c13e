"""Choosing how to read a table's times. Where two readings are possible and differ, it asks."""

import re
from pathlib import Path

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.times.axes import TimeAxes, TimeReading
from gputrack.formats.tables.times.clues import FILES_SHOWN, FileClues, find_clues
from gputrack.formats.tables.times.daytime import as_times_of_day, if_times_of_day
from gputrack.formats.tables.times.offsets import by_offsets, completed_offsets
from gputrack.formats.tables.times.readings import PossibleReadings
from gputrack.formats.tables.times.table_times import TableTimes, TimeHabit
from gputrack.wording import some

# As in rec.BirdNET.results.csv, or Raven's rec.Table.1.selections.txt.
_NAMED_AFTER_AUDIO = re.compile(r"(?P<stem>.+?)\.(BirdNET|Table\.\d+)\.", re.IGNORECASE)


def place_times(
    times: TableTimes,
    habit: TimeHabit,
    table: Path,
    axes: TimeAxes,
    times_from: str | None,
    account: Account,
) -> TimeReading:
    """Put the rows of a table on the recording's timeline.

    Parameters
    ----------
    times
        As the table gives them.
    habit
        How the program that wrote the table counts time.
    table
        Its path, since its name may tell which file it is about.
    axes
        Those of the recording.
    times_from
        The user's --times-from, which overrules all else.
    account
        It is told what the times count from, and which rows are left out.

    Returns
    -------
    TimeReading
        With a start and an end for every row of `times`. They are NaN if it is left out.

    Raises
    ------
    ValueError
        If no reading fits, or if two fit and differ.
    """
    clues = find_clues(times, table, axes, account)
    if clues.file_of_row is None and not clues.namesakes and not times_from:
        _remark_if_named_after_audio(table, account)
    readings = PossibleReadings(times.only(clues.is_kept), habit, axes, account)
    if times_from and len(times):
        reading = _as_asked(readings, clues, times_from)
    else:
        reading = _as_found(readings, clues)
    account.time_origin = reading.origin
    return _for_all_rows(reading, clues.is_kept)


def _remark_if_named_after_audio(table: Path, account: Account) -> None:
    if named := _NAMED_AFTER_AUDIO.match(table.name):
        stem = named["stem"]
        account.remarks.append(f"it is named after {stem}, which is no file of the recording")


def _for_all_rows(reading: TimeReading, is_kept: np.ndarray) -> TimeReading:
    """Spread a reading of the kept rows over all the rows, with NaN for the others."""
    if is_kept.all():
        return reading
    start = np.full(len(is_kept), np.nan)
    end = np.full(len(is_kept), np.nan)
    start[is_kept] = reading.start
    end[is_kept] = reading.end
    return reading._replace(start=start, end=end)


def _as_asked(readings: PossibleReadings, clues: FileClues, times_from: str) -> TimeReading:
    """The reading that --times-from asks for."""
    choice = times_from.strip().lower()
    if choice in ("timeline", "joined"):
        return readings.along(choice)
    if choice == "clock":
        has_dates = readings.habit.axis == "clock"
        return readings.usual if has_dates else as_times_of_day(readings, clues.file_of_row)
    if choice == "file" and clues.file_of_row is not None:
        offset = completed_offsets(readings, clues.file_of_row)
        return readings.within_files(clues.file_of_row, offset)

    axes = readings.axes
    if choice == "file":
        files = [0] if axes.is_one_file else clues.namesakes
    else:
        files = axes.files.find(times_from)
    if len(files) != 1:
        raise ValueError(
            f"--times-from {times_from} does not tell one file of the recording; give joined, "
            f"timeline, clock, or a file's name ({some(axes.file_names, FILES_SHOWN)})"
        )
    [file] = files
    if readings.habit.is_per_file or readings.could_count_from(file):
        return readings.within_files(file)
    return readings.from_files(file)


def _as_found(readings: PossibleReadings, clues: FileClues) -> TimeReading:
    """The reading that the table itself suggests. The surest signs are tried first."""
    times = readings.times
    habit = readings.habit
    if habit.axis == "clock" or not len(times):
        return readings.usual
    if clues.file_of_row is not None and times.has_offsets:
        return by_offsets(readings, clues.file_of_row)
    if times.may_be_of_day:
        by_clock = if_times_of_day(readings, clues.likely_files)
        if by_clock is not None:
            return by_clock
    if clues.file_of_row is not None:
        return _by_column_of_files(readings, clues)
    if habit.axis == "cue":
        return readings.usual
    if readings.axes.is_one_file:
        return readings.from_files(0) if habit.is_per_file else _over_all_files(readings)
    if len(clues.namesakes) == 1:
        return _by_name_of_table(readings, clues.namesakes[0])
    return _with_no_one_file(readings, clues.namesakes)


def _by_column_of_files(readings: PossibleReadings, clues: FileClues) -> TimeReading:
    """Each row names its file, but the times may still count over all the files."""
    file = clues.file_of_row
    assert file is not None
    if readings.habit.is_per_file:
        return readings.within_files(file)
    could_count_from_files = readings.could_count_from(file)
    if readings.habit.axis == "joined":
        if clues.follows_absent_files:
            raise ValueError(
                "it spans other files but has no File Offset (s); add that in Raven, or if its "
                "times count within each file, add --times-from file"
            )
        # Raven counts over all the files that it had open. If the rows name only the file that
        # the table is named after, it had no other open.
        was_open_alone = set(file.tolist()) == set(clues.namesakes)
        if could_count_from_files and not was_open_alone and readings.lies_in(readings.usual, file):
            readings.ask_unless_alike(readings.from_files(file), readings.usual)
    if not could_count_from_files:
        for reading in (readings.usual, readings.unusual):
            if readings.lies_in(reading, file):
                return reading
    return readings.within_files(file)


def _by_name_of_table(readings: PossibleReadings, file: int) -> TimeReading:
    """The table is named after one file. It may be about that file alone, or about them all."""
    habit = readings.habit
    if habit.is_per_file:
        return readings.within_files(file)
    if file == 0:
        return _over_all_files(readings)
    from_namesake = readings.from_files(file)
    usual = readings.usual
    usual_lies_in_namesake = readings.lies_in(usual, file)
    # Raven and Audacity name a table after the file that its times start with.
    name_tells_origin = (
        habit.axis == "joined" and not habit.is_gputrack and not readings.times.are_frames
    )
    name_supports_usual = usual_lies_in_namesake and not name_tells_origin

    if readings.could_count_from(file):
        if name_supports_usual:
            readings.ask_unless_alike(from_namesake, usual)
        return readings.within_files(file)

    # Counted from the namesake, some rows would start in later files.
    if name_tells_origin and not usual_lies_in_namesake:
        return from_namesake
    usual_meets_more_audio = (
        readings.rows_with_audio(usual).sum() > readings.rows_with_audio(from_namesake).sum()
    )
    if usual_meets_more_audio or name_supports_usual:
        return usual
    readings.ask_unless_alike(from_namesake, usual)
    return from_namesake


def _with_no_one_file(readings: PossibleReadings, namesakes: list[int]) -> TimeReading:
    """The recording has several files, and the table is named after none of them, or several."""
    file_names = readings.axes.file_names
    if readings.habit.is_per_file:
        candidates = [file_names[file] for file in namesakes] or file_names
        raise ValueError(
            "its times count within one file, and it does not say which; add --times-from with "
            f"that file's name ({some(candidates, FILES_SHOWN)}), or with joined or timeline"
        )
    if namesakes:
        last = namesakes[-1]
        if readings.could_count_from(last):
            from_last = readings.from_files(last)._replace(times_from=file_names[last])
            readings.ask_unless_alike(from_last, readings.usual)
    return _over_all_files(readings)


def _over_all_files(readings: PossibleReadings) -> TimeReading:
    """The usual reading. It asks if that misses audio, and counting gaps the other way does not."""
    is_open_to_doubt = readings.axes.has_gaps and not readings.habit.is_gputrack
    if (
        is_open_to_doubt
        and not readings.meets_audio(readings.usual)
        and readings.meets_audio(readings.unusual)
    ):
        readings.ask_unless_alike(readings.usual, readings.unusual)
    return readings.usual
