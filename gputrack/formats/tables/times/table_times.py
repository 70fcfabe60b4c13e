"""A table's own times, and what is known of how they count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

Axis = Literal["timeline", "joined", "cue", "clock"]


class Habit(NamedTuple):
    """How the program that wrote a table counts time."""

    axis: Axis  # where nothing points to one file
    is_per_file: bool = False  # it only ever counts within one file
    is_own: bool = False  # it is gputrack


@dataclass(frozen=True)
class Times:
    """In seconds. Each array has one value a row."""

    line: np.ndarray
    start: np.ndarray
    end: np.ndarray  # for frames, the very array `start`
    file_names: Sequence[str] = ()  # the distinct cells of its column of files
    file: np.ndarray | None = None  # a place among those
    offset: np.ndarray | None = None  # of the start within that file; NaN if it is blank
    may_be_of_day: bool = False  # they are written as 07:00:04
    midnight: np.ndarray | None = None  # of each row's date by the clock; NaN if that is unclear

    @property
    def are_frames(self) -> bool:
        return self.end is self.start

    def only(self, kept: np.ndarray) -> "Times":
        if kept.all():
            return self
        arrays = {
            k: value[kept] for k, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        if self.are_frames:
            arrays["end"] = arrays["start"]
        return replace(self, **arrays)


class Codes(dict[str, int]):
    """Numbers texts in the order in which they first come, so that each is kept only once."""

    def of(self, texts: Sequence[str]) -> np.ndarray:
        for text in dict.fromkeys(texts):
            self.setdefault(text, len(self))
        return np.fromiter(map(self.__getitem__, texts), np.int32, len(texts))
