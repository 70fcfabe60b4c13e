"""A table's own times, and what is known of how they count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

# What a time may count along:
#   timeline  from the recording's first sample, gaps included
#   joined    the same, but with the files laid end to end
#   cue       from the moment when a DTAG began to record, gaps included
#   clock     from the first sample, by the recorder's clock
Axis = Literal["timeline", "joined", "cue", "clock"]


class TimeHabit(NamedTuple):
    """How the program that wrote a table counts time."""

    axis: Axis  # what it counts along, where nothing points to one file
    is_per_file: bool = False  # it only ever counts within one file
    is_gputrack: bool = False


@dataclass(frozen=True)
class TableTimes:
    """The times of a table's rows, in seconds as they are written. Each array has one value a row.

    Attributes
    ----------
    line
        The row's line in the table.
    start, end
        Rows that are frames have one time each, and give the very same array for both.
    file_names
        The distinct cells of the column of files.
    file_code
        The position of the row's file among `file_names`.
    offset
        The start again, but within the row's file. NaN if it is blank.
    may_be_of_day
        Whether the starts are written like 07:00:04.
    midnight
        When the row's date began, along the clock axis. NaN if the date is unclear.
    """

    line: np.ndarray
    start: np.ndarray
    end: np.ndarray
    file_names: Sequence[str] = ()
    file_code: np.ndarray | None = None
    offset: np.ndarray | None = None
    may_be_of_day: bool = False
    midnight: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.start)

    @property
    def are_frames(self) -> bool:
        return self.end is self.start

    @property
    def has_offsets(self) -> bool:
        """Whether any row gives its offset."""
        return self.offset is not None and not np.isnan(self.offset).all()

    def only(self, is_kept: np.ndarray) -> "TableTimes":
        """The times of the rows for which `is_kept` is true."""
        if is_kept.all():
            return self
        arrays = {
            name: value[is_kept]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        if self.are_frames:
            arrays["end"] = arrays["start"]
        return replace(self, **arrays)


class TextCodes:
    """Numbers texts in the order in which they first come, so that each is kept only once."""

    def __init__(self) -> None:
        self._code_by_text: dict[str, int] = {}

    @property
    def texts(self) -> list[str]:
        """The text of each code."""
        return list(self._code_by_text)

    def encode(self, texts: Sequence[str]) -> np.ndarray:
        """The code of each text, as int32. A new text gets the next code."""
        codes = self._code_by_text
        for text in dict.fromkeys(texts):
            codes.setdefault(text, len(codes))
        return np.fromiter(map(codes.__getitem__, texts), np.int32, len(texts))
