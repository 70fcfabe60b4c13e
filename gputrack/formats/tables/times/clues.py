"""Which of the recording's files a table is about, by its own name and by its column of files."""

from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.times.axes import FileNumbers, TimeAxes
from gputrack.formats.tables.times.table_times import TableTimes
from gputrack.wording import some

FILES_SHOWN = 3  # in a message that lists some
_NO_FILE = -1


class FileClues(NamedTuple):
    """What points to files of the recording, which are given by their numbers."""

    namesakes: list[int]  # the files that the table is named after
    is_kept: np.ndarray  # for each row, whether it belongs to this recording
    file_of_row: np.ndarray | None = None  # for each kept row, if the rows name their files
    follows_absent_files: bool = False  # the times may count on from files that are not here

    @property
    def likely_files(self) -> FileNumbers | None:
        """The file that each row names, or else the one file that the table is named after."""
        if self.file_of_row is None and len(self.namesakes) == 1:
            return self.namesakes[0]
        return self.file_of_row


def find_clues(times: TableTimes, table: Path, axes: TimeAxes, account: Account) -> FileClues:
    """Match a table to the recording's files. The account is told of rows that are of none.

    Raises ValueError if the rows name files, and the recording has none of them.
    """
    namesakes = axes.files.named_in(table)
    if not len(times) or not any(times.file_names):
        return FileClues(namesakes, is_kept=np.ones(len(times), bool))
    file_of_row = _file_of_each_row(times, axes, account)
    is_kept = file_of_row != _NO_FILE
    return FileClues(
        namesakes,
        is_kept,
        file_of_row=file_of_row[is_kept],
        follows_absent_files=_follows_absent_files(times, is_kept),
    )


def _file_of_each_row(times: TableTimes, axes: TimeAxes, account: Account) -> np.ndarray:
    # These arrays have one value for each distinct name in the table.
    resolved = axes.files.resolve(times.file_names, account)
    file_of_name = np.array([_NO_FILE if file is None else file for file in resolved], np.int32)
    is_blank = np.array([not name for name in times.file_names])
    is_absent = (file_of_name == _NO_FILE) & ~is_blank

    absent_names = sorted(compress(times.file_names, is_absent))
    if (file_of_name == _NO_FILE).all():
        raise ValueError(
            f"none of its files ({some(absent_names, FILES_SHOWN)}) is in the recording "
            f"({some(axes.file_names, FILES_SHOWN)}); if it is of this audio all the same, add "
            "--column file="
        )
    if axes.is_one_file and not absent_names:
        file_of_name[is_blank] = 0  # there is no other file that a blank could mean
    else:
        blank_lines = times.line[is_blank[times.file_code]]
        account.skip(blank_lines.tolist(), "no file is named")
    absent_lines = times.line[is_absent[times.file_code]]
    account.skip(absent_lines.tolist(), f"of other files: {some(absent_names)}")
    return file_of_name[times.file_code]


def _follows_absent_files(times: TableTimes, is_kept: np.ndarray) -> bool:
    """Whether all the rows of some absent file start before any row that is kept."""
    assert times.file_code is not None
    is_earlier = times.start < times.start[is_kept].min()
    wholly_earlier = np.setdiff1d(times.file_code[is_earlier], times.file_code[~is_earlier])
    return any(times.file_names[code] for code in wholly_earlier)
