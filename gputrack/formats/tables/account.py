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
    """Gathers the notes on one table while it is read. Rows are known by their line, from 1.

    A *skipped* row is left out with a note. A *faulty* row makes the whole table unusable.
    """

    def __init__(self) -> None:
        self.columns_used = ""  # such as "start from 'Onset', end from 'Offset'"
        self.time_origin = ""  # such as "from the start of the recording"
        self.remarks: list[str] = []  # each becomes a note of its own
        # Millions of rows may be skipped, and an array holds their lines more tightly than a list.
        self._skipped_by_reason: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._faulty_lines: list[int] = []
        self._first_fault = ""

    def skip(self, lines: Iterable[int], reason: str) -> None:
        """Note that these rows are left out. There may be none."""
        self._skipped_by_reason[reason].extend(lines)

    def fault(self, line: int, cause: str) -> None:
        """Note a row that cannot be read. Reading goes on, so that all can be mended at once."""
        if not self._faulty_lines:
            self._first_fault = f"line {line}: {cause}"
        self._faulty_lines.append(line)

    @contextmanager
    def catching_faults(self, line: int) -> Iterator[None]:
        """Within this, a ValueError is noted as a fault of the line, and goes no further."""
        try:
            yield
        except ValueError as error:
            self.fault(line, str(error))

    def refuse_faults(self) -> None:
        """Raise ValueError if there are faults. It explains the first, and lists the others."""
        if not self._faulty_lines:
            return
        other_lines = set(self._faulty_lines) - {self._faulty_lines[0]}
        see_also = f"; see also {lines_in_words(other_lines)}" if other_lines else ""
        raise ValueError(self._first_fault + see_also)

    def refuse_if_no_times(self, rows_left: int) -> None:
        """Raise ValueError if no row is left, and some were skipped for want of a time."""
        untimed_lines = self._skipped_by_reason.get(NO_TIME)
        if untimed_lines and not rows_left:
            raise ValueError(f"no row can be used, as {NO_TIME}: {lines_in_words(untimed_lines)}")

    def notes(self, path: Path, summary: str) -> list[str]:
        """How the table was read, then the remarks, then the skipped rows.

        `summary` completes the words "read as", which begin the first note.
        """
        how_read = [f"read as {summary}"]
        if self.columns_used:
            how_read.append(self.columns_used)
        if self.time_origin:
            how_read.append(f"times count {self.time_origin}")
        skipped = [
            f"{len(lines):,} row(s) skipped ({reason}): {lines_in_words(lines)}"
            for reason, lines in self._skipped_by_reason.items()
            if lines
        ]
        notes = ["; ".join(how_read), *self.remarks, *skipped]
        return [f"{path.name}: {note}" for note in notes]


def lines_in_words(lines: Iterable[int]) -> str:
    """Such as "lines 2, 5 to 9". There must be at least one."""
    numbers = np.unique(np.fromiter(lines, np.int64))
    before_gaps = np.flatnonzero(np.diff(numbers) > 1)
    firsts = numbers[np.r_[0, before_gaps + 1]].tolist()
    lasts = numbers[np.r_[before_gaps, -1]].tolist()
    runs = [
        str(first) if first == last else f"{first} to {last}"
        for first, last in zip(firsts, lasts, strict=True)
    ]
    noun = "line" if len(numbers) == 1 else "lines"
    return f"{noun} {some(runs)}"


@contextmanager
def open_account(path: Path, most_bytes: int) -> Iterator[Account]:
    """Begin to read a table. Within this, a ValueError becomes a GputrackError that names it.

    A file that is missing, or larger than `most_bytes`, is refused at once.
    """
    if not path.is_file():
        raise GputrackError(f"{path} is not a file; check the name")
    try:
        if path.stat().st_size > most_bytes:
            raise ValueError(f"it is over {most_bytes // _MEGABYTE} MB; split it")
        yield Account()
    except ValueError as error:
        raise GputrackError(f"{path}: {error}") from None
