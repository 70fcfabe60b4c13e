"""What the user is told of a table: how it was read, and every row that was not used."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.wording import some

# The reasons for skipping a row that several kinds of table share.
TITLE = "a title"
COMMENT = "a comment"
NO_TIME = "a time is blank, or an error such as #DIV/0!"
_MEGABYTE = 2**20


class Account:
    def __init__(self) -> None:
        self.columns = ""  # which were used, in words
        self.origin = ""  # what the times count from, in words
        self.remarks: list[str] = []
        self._skipped: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._faulty: list[int] = []
        self._first_fault = ""

    def skip(self, lines: Iterable[int], reason: str) -> None:
        self._skipped[reason].extend(lines)

    def fault(self, line: int, cause: str) -> None:
        """A row that cannot be read. All are gathered, so that they can be mended at once."""
        self._first_fault = self._first_fault or f"line {line}: {cause}"
        self._faulty.append(line)

    @contextmanager
    def at_line(self, line: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.fault(line, str(error))

    def refuse_faults(self) -> None:
        if not self._faulty:
            return
        others = set(self._faulty) - {self._faulty[0]}
        also = f"; see also {lines_in_words(others)}" if others else ""
        raise ValueError(self._first_fault + also)

    def refuse_if_no_times(self, rows_left: int) -> None:
        if not rows_left and (lines := self._skipped.get(NO_TIME)):
            raise ValueError(f"no row can be used, as {NO_TIME}: {lines_in_words(lines)}")

    def notes(self, path: Path, summary: str) -> list[str]:
        """The first says how the table was read."""
        how = [f"read as {summary}", self.columns, self.origin and f"times count {self.origin}"]
        skipped = [
            f"{len(lines):,} row(s) skipped ({reason}): {lines_in_words(lines)}"
            for reason, lines in self._skipped.items()
            if lines
        ]
        said = ["; ".join(filter(None, how)), *self.remarks, *skipped]
        return [f"{path.name}: {text}" for text in said]


def lines_in_words(lines: Iterable[int]) -> str:
    """Such as "lines 2, 5 to 9"."""
    numbers = np.unique(np.fromiter(lines, np.int64))
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts = numbers[np.r_[0, breaks + 1]].tolist()
    lasts = numbers[np.r_[breaks, -1]].tolist()
    runs = [str(a) if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)]
    return ("line " if len(numbers) == 1 else "lines ") + some(runs)


@contextmanager
def reading(path: Path, most_bytes: int) -> Iterator[Account]:
    """Checks the file, and puts its name before any ValueError."""
    if not path.is_file():
        raise GputrackError(f"{path} is not a file; check the name")
    try:
        if path.stat().st_size > most_bytes:
            raise ValueError(f"it is over {most_bytes // _MEGABYTE} MB; split it")
        yield Account()
    except ValueError as error:
        raise GputrackError(f"{path}: {error}") from None
