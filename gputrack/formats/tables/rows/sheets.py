"""From lines to rows of cells: the separator, the header, and what stands above it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from gputrack.formats.tables.account import COMMENT, TITLE, Account
from gputrack.formats.tables.columns.files import is_audio_name
from gputrack.formats.tables.rows.cells import is_error
from gputrack.formats.tables.rows.encodings import Text
from gputrack.formats.text import is_number, split

SPACES = " "  # as a separator, any run of white space
_SIGNS = ("\t", ";", ",", "|")
# With no header to tell, spaces come before commas, which may be decimal marks.
BARE_SEPARATORS = ("\t", ";", "|", SPACES, ",")
COMMENT_SIGNS = ("#", "%")
_HEAD_LINES = 60  # among which a header is sought
_MOST_LINES_OF_A_CELL = 20
_SPACED_CELL = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+(?: [(\[]\w+[)\]](?!\S))?)')

Test = Callable[[list[str]], bool]  # of a line's cells


class Line(NamedTuple):
    number: int
    text: str


class Record(NamedTuple):
    line: int
    cells: list[str]  # as many as the sheet has names


@dataclass(frozen=True)
class Sheet:
    text: Text
    separator: str
    names: list[str]  # of its columns; all empty if it has no header
    first: int  # the line of its header, or else of its first row

    @property
    def is_headed(self) -> bool:
        return any(self.names)

    def records(self, account: Account) -> Iterator[Record]:
        width = len(self.names)
        header = [name for name in self.names if name]
        first_row = self.first + self.is_headed
        lines = self.text.lines()
        for line, text in lines:
            if line < first_row:
                if line < self.first and is_filled(text):
                    account.skip([line], TITLE)
                continue
            if '"' in text:
                text = self._with_rest_of_cell(line, text, lines)
            cells = cells_of(text, self.separator)
            if not any(cells):
                continue
            if cells[0].startswith(COMMENT_SIGNS) and self._is_comment(cells):
                account.skip([line], COMMENT)
            elif header and header[-1] in cells and header == [cell for cell in cells if cell]:
                account.skip([line], "the header again")
            else:
                yield Record(line, cells if len(cells) == width else self._fitted(line, cells))

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width = len(self.names)
        if any(cells[width:]):
            model = "the header" if self.is_headed else "the first row"
            raise ValueError(
                f"line {line} has {len(cells)} cells, and {model} {width}; "
                f"quote the cells that hold {self.separator!r}"
            )
        return (cells + [""] * width)[:width]

    def _is_comment(self, cells: list[str]) -> bool:
        """A label, a file's name or a spreadsheet's error may begin with the same sign."""
        first = cells[0]
        if is_error(first) or is_audio_name(first):
            return False
        return not first[1:2].strip() or not self.is_headed or not any(map(is_number, cells))

    def _with_rest_of_cell(self, line: int, text: str, rest: Iterator[tuple[int, str]]) -> str:
        """A spreadsheet quotes a cell that holds a line break. Raven quotes nothing."""
        if self.separator in ("\t", SPACES):
            return text
        following = islice(rest, _MOST_LINES_OF_A_CELL)
        while _has_open_quote(text, self.separator):
            _, more = next(following, (0, None))
            if more is None:
                raise ValueError(f"line {line}: a quotation mark is never closed; close it")
            text = f"{text} {more}"
        return text


def is_filled(text: str) -> bool:
    return bool(text.strip().strip(' \t;,|"'))


def head_of(text: Text) -> list[Line]:
    """The first lines that hold anything."""
    filled = (Line(number, line) for number, line in text.lines() if is_filled(line))
    return list(islice(filled, _HEAD_LINES))


def cells_of(text: str, separator: str) -> list[str]:
    if separator != SPACES:
        return split(text, separator)
    if '"' in text or "(" in text or "[" in text:  # a unit belongs to the name before it
        return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(text)]
    return text.split()


def find_header(text: Text, is_header: Test) -> Sheet | None:
    """The sheet below the first line whose cells pass the test."""
    head = head_of(text)
    # Split at its spaces, a title may well hold words such as "from" and "to". So those come last.
    for separators in (_SIGNS, [SPACES]):
        for place, line in enumerate(head):
            below = _without_comments(head[place + 1 :])
            for separator in separators:
                names = _names_in(line, below, separator)
                if is_header(names) and not _is_title(names, below, separator, is_header):
                    return Sheet(text, separator, names, line.number)
    return None


def find_rows(text: Text, is_row: Test) -> Sheet | None:
    """The sheet that begins with the first line that passes the test, and any header above it."""
    head = head_of(text)

    def rows_by(separator: str) -> list[Line]:
        return [line for line in head if is_row(cells_of(line.text, separator))]

    # Spaces part all that tabs do, and also the words of a title.
    first_with_tabs = min((line.number for line in rows_by("\t")), default=0)

    def merit(separator: str) -> int:
        rows = rows_by(separator)
        return sum(separator != SPACES or line.number >= first_with_tabs for line in rows)

    separator = max(BARE_SEPARATORS, key=merit)
    rows = rows_by(separator)
    if not rows:
        return None
    cells = cells_of(rows[0].text, separator)
    filled = max(place for place, cell in enumerate(cells, 1) if cell)
    for above in reversed(head[: head.index(rows[0])]):
        names = _names_in(above, rows, separator)
        if any(is_number(name) or is_error(name) or is_audio_name(name) for name in names):
            continue  # a row that fails the test, or a title
        if filled <= len(names) <= len(cells) and all(names[1:filled]):
            return Sheet(text, separator, names, above.number)
    return Sheet(text, separator, [""] * len(cells), _first_row(head, rows[0], separator))


def _first_row(head: list[Line], passed: Line, separator: str) -> int:
    """Lines just above the first that passed are rows too, if they are like it."""
    model = cells_of(passed.text, separator)
    first = passed
    for line in reversed(head[: head.index(passed)]):
        cells = cells_of(line.text, separator)
        is_like = any(is_error(cell) or is_audio_name(cell) for cell in cells) or not cells[0]
        if len(cells) != len(model) or not is_like:
            break
        first = line
    return first.number


def _without_comments(lines: Sequence[Line]) -> list[Line]:
    return [line for line in lines if not line.text.lstrip().startswith(COMMENT_SIGNS)]


def _names_in(line: Line, below: Sequence[Line], separator: str) -> list[str]:
    text = line.text.lstrip("# ") if separator == SPACES else line.text  # as NumPy heads a table
    names = cells_of(text, separator)
    return ["", *names] if _has_unheaded_row_names(len(names), below, separator) else names


def _is_title(names: list[str], below: Sequence[Line], separator: str, is_header: Test) -> bool:
    """Whether a line that reads like a header is belied by the lines below it."""
    if not below:
        return separator == SPACES
    following = (cells_of(below[0].text, other) for other in _SIGNS)
    if any(cells != names and is_header(cells) for cells in following):
        return True
    widths = {len(cells_of(line.text, separator)) for line in below}
    if separator == SPACES:
        is_prose = any(sign in name for name in names for sign in ",;%")
        return is_prose or max(widths) != len(names)
    return widths == {1} and len(names) > 1 and any(map(_has_sign, below))


def _has_sign(line: Line) -> bool:
    return any(sign in line.text.strip() for sign in BARE_SEPARATORS)


def _has_unheaded_row_names(width: int, below: Sequence[Line], separator: str) -> bool:
    """R's write.table begins each row with its name, and gives that column no header."""
    names = []
    for line in below:
        cells = cells_of(line.text, separator)
        if len(cells) != width + 1 or not (cells[-1] or line.text.endswith('""')):
            return False
        names.append(cells[0])
    if below and all(line.text.startswith('"') for line in below):
        return len(set(names)) == len(names)
    is_telling = len(names) > (separator == ",")  # a lone row may hold a decimal comma
    return is_telling and names == [str(number) for number in range(1, len(names) + 1)]


def _has_open_quote(text: str, separator: str) -> bool:
    try:
        list(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        return "end of data" in str(error)
    return False
