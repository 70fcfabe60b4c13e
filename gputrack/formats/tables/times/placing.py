"""From a table's own times to the timeline. Where two readings are possible and differ, it asks."""

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.times.axes import Axes, Files, Reading
from gputrack.formats.tables.times.daytime import as_times_of_day, if_times_of_day
from gputrack.formats.tables.times.offsets import by_offsets, completed_offsets
from gputrack.formats.tables.times.readings import Readings
from gputrack.formats.tables.times.table_times import Habit, Times
from gputrack.wording import some

_NO_FILE = -1
_NAMES_SHOWN = 3
_NAMED_AFTER_AUDIO = re.compile(r"(.+?)\.(BirdNET|Table\.\d+)\.", re.IGNORECASE)


class _Owners(NamedTuple):
    """What points to files of the recording."""

    namesakes: list[int]  # that the table is named after
    file: np.ndarray | None = None  # of each row, if the rows name theirs
    follows_others: bool = False  # the times may count on from files that the recording lacks

    @property
    def of_rows(self) -> Files | None:
        if self.file is None and len(self.namesakes) == 1:
            return self.namesakes[0]
        return self.file


def place(
    times: Times, habit: Habit, table: Path, axes: Axes, times_from: str | None, account: Account
) -> Reading:
    """Tells the account what the times count from, and which rows are left out."""
    owners = _Owners(axes.files.named_in(table))
    kept = np.ones(len(times.start), bool)
    if any(times.file_names) and len(kept):
        file = _files_of(times, axes, account)
        kept = file != _NO_FILE
        owners = _Owners(owners.namesakes, file[kept], _follows_others(times, kept))
    elif not (owners.namesakes or times_from) and (named := _NAMED_AFTER_AUDIO.match(table.name)):
        account.remarks.append(f"it is named after {named[1]}, which is no file of the recording")
    readings = Readings(times.only(kept), habit, axes, account)
    if times_from and len(kept):
        reading = _as_asked(readings, owners, times_from)
    else:
        reading = _as_found(readings, owners)
    account.origin = reading.origin
    if kept.all():
        return reading
    start, end = np.full((2, len(kept)), np.nan)
    start[kept] = reading.start
    end[kept] = reading.end
    return reading._replace(start=start, end=end)


def _files_of(times: Times, axes: Axes, account: Account) -> np.ndarray:
    """Each row's, among the recording's."""
    names = times.file_names
    found = axes.files.resolve(names, account)
    numbers = np.array([_NO_FILE if file is None else file for file in found], np.int32)
    is_blank = np.array([not name for name in names])
    is_absent = (numbers == _NO_FILE) & ~is_blank
    absent = sorted(compress(names, is_absent))
    if (numbers == _NO_FILE).all():
        raise ValueError(
            f"none of its files ({some(absent, _NAMES_SHOWN)}) is in the recording "
            f"({some(axes.names, _NAMES_SHOWN)}); if it is of this audio all the same, add "
            "--column file="
        )
    if len(axes.names) == 1 and not absent:
        numbers[is_blank] = 0
    else:
        account.skip(times.line[is_blank[times.file]].tolist(), "no file is named")
    account.skip(times.line[is_absent[times.file]].tolist(), f"of other files: {some(absent)}")
    return numbers[times.file]


def _follows_others(times: Times, kept: np.ndarray) -> bool:
    """Whether all the rows of some other file come before those that are kept."""
    assert times.file is not None
    is_earlier = times.start < times.start[kept].min()
    earlier = np.setdiff1d(times.file[is_earlier], times.file[~is_earlier])
    return any(times.file_names[place] for place in earlier)


def _as_asked(readings: Readings, owners: _Owners, times_from: str) -> Reading:
    choice = times_from.strip().lower()
    axes = readings.axes
    if choice in ("timeline", "joined") or choice == readings.habit.axis == "clock":
        return readings.along(choice)
    if choice == "clock":
        return as_times_of_day(readings, owners.file)
    if choice == "file" and owners.file is not None:
        return readings.within_files(owners.file, completed_offsets(readings, owners.file))
    if choice == "file":
        found = [0] if len(axes.names) == 1 else owners.namesakes
    else:
        found = axes.files.find(times_from)
    if len(found) != 1:
        raise ValueError(
            f"--times-from {times_from} does not tell one file of the recording; give joined, "
            f"timeline, clock, or a file's name ({some(axes.names, _NAMES_SHOWN)})"
        )
    return _from_one_file(readings, found[0])


def _as_found(readings: Readings, owners: _Owners) -> Reading:
    times = readings.times
    habit = readings.habit
    names = readings.axes.names
    if habit.axis == "clock" or not len(times.start):
        return readings.usual
    if owners.file is not None and times.offset is not None and not np.isnan(times.offset).all():
        return by_offsets(readings, owners.file)
    if times.may_be_of_day and (by_clock := if_times_of_day(readings, owners.of_rows)):
        return by_clock
    if owners.file is not None:
        return _by_column_of_files(readings, owners)
    if habit.axis == "cue":
        return readings.usual
    if len(names) == 1:
        return readings.from_files(0) if habit.is_per_file else _over_all_files(readings)
    if len(owners.namesakes) == 1:
        return _by_name_of_table(readings, owners.namesakes[0])
    if habit.is_per_file:
        candidates = [names[file] for file in owners.namesakes] or names
        raise ValueError(
            "its times count within one file, and it does not say which; add --times-from with "
            f"that file's name ({some(candidates, _NAMES_SHOWN)}), or with joined or timeline"
        )
    if owners.namesakes and readings.fits_in(last := owners.namesakes[-1]):
        named = readings.from_files(last)._replace(choice=names[last])
        readings.ask_unless_alike(named, readings.usual)
    return _over_all_files(readings)


def _from_one_file(readings: Readings, file: int) -> Reading:
    if readings.habit.is_per_file or readings.fits_in(file):
        return readings.within_files(file)
    return readings.from_files(file)


def _over_all_files(readings: Readings) -> Reading:
    """The format's own count, unless that misses audio which the other count would meet."""
    may_differ = readings.axes.has_gaps and not readings.habit.is_own
    if may_differ and not readings.is_heard(readings.usual) and readings.is_heard(readings.unusual):
        readings.ask_unless_alike(readings.usual, readings.unusual)
    return readings.usual


def _by_name_of_table(readings: Readings, file: int) -> Reading:
    """It may be of that file alone, or of all the files and only named after one."""
    habit = readings.habit
    if habit.is_per_file:
        return readings.within_files(file)
    if file == 0:
        return _over_all_files(readings)
    named = readings.from_files(file)
    usual = readings.usual
    # Raven and Audacity name a table after the file that it starts with.
    is_named_by_rule = habit.axis == "joined" and not (habit.is_own or readings.times.are_frames)
    if readings.fits_in(file):
        if readings.lies_in(usual, file) and not is_named_by_rule:
            readings.ask_unless_alike(named, usual)
        return readings.within_files(file)
    if is_named_by_rule and not readings.lies_in(usual, file):
        return named
    lead = readings.heard(usual).sum() - readings.heard(named).sum()
    if lead > 0 or (readings.lies_in(usual, file) and not is_named_by_rule):
        return usual
    readings.ask_unless_alike(named, usual)
    return named


def _by_column_of_files(readings: Readings, owners: _Owners) -> Reading:
    """Each row names its file, but the table may still count over all of them."""
    file = owners.file
    assert file is not None
    habit = readings.habit
    if habit.is_per_file:
        return readings.within_files(file)
    fits = readings.fits_in(file)
    if habit.axis == "joined":
        # Raven counts over the files that it had open. That was one, if it names the table.
        was_alone = set(file.tolist()) == set(owners.namesakes)
        if owners.follows_others:
            raise ValueError(
                "it spans other files but has no File Offset (s); add that in Raven, or if its "
                "times count within each file, add --times-from file"
            )
        if fits and not was_alone and readings.lies_in(readings.usual, file):
            readings.ask_unless_alike(readings.from_files(file), readings.usual)
    if not fits:
        overall = [r for r in (readings.usual, readings.unusual) if readings.lies_in(r, file)]
        if overall:
            return overall[0]
    return readings.within_files(file)
