"""How a table is laid out: its separator, its header, and where its rows begin.

Each kind of table brings its own tests of what a header and a row look like. The first lines are
split at each separator in turn, until their cells pass.
"""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

from gputrack.formats.tables.columns.files import is_audio_name
from gputrack.formats.tables.rows.cells import is_error
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.sheets import COMMENT_SIGNS, SPACES, Sheet, cells_of, is_filled
from gputrack.formats.text import is_number

# For a table with no header, the likeliest first. Commas come last, as they may mark decimals.
HEADERLESS_SEPARATORS = ("\t", ";", "|", SPACES, ",")
_SEPARATORS_BUT_SPACES = ("\t", ";", ",", "|")
_HEAD_LINES = 60  # so many filled lines are looked at; a header below them is not found
_SIGNS_OF_PROSE = ",;%"

CellTest = Callable[[list[str]], bool]  # is given the cells of one line


class NumberedLine(NamedTuple):
    number: int  # from 1
    text: str


def head_of(text: TableText) -> list[NumberedLine]:
    """The first lines that hold anything."""
    filled = (NumberedLine(number, line) for number, line in text.lines() if is_filled(line))
    return list(islice(filled, _HEAD_LINES))


def find_by_header(text: TableText, is_header: CellTest) -> Sheet | None:
    """The sheet that is headed by the first line to pass the test, if any does."""
    head = head_of(text)
    # Spaces are tried last, since a title may well hold words such as "from" and "to".
    for separators in (_SEPARATORS_BUT_SPACES, [SPACES]):
        for position, line in enumerate(head):
            below = _without_comments(head[position + 1 :])
            for separator in separators:
                names = _names_in(line, below, separator)
                if is_header(names) and not _is_title(names, below, separator, is_header):
                    return Sheet(text, separator, names, line.number)
    return None


def find_by_rows(text: TableText, is_row: CellTest) -> Sheet | None:
    """The sheet whose rows pass the test, if any do. It has a header if a line above fits them."""
    head = head_of(text)
    separator = _best_separator(head, is_row)
    rows = _passing_lines(head, separator, is_row)
    if not rows:
        return None
    first_row = rows[0]
    first_cells = cells_of(first_row.text, separator)
    above = head[: head.index(first_row)]
    for line in reversed(above):
        names = _names_in(line, rows, separator)
        if _can_head(names, first_cells):
            return Sheet(text, separator, names, line.number)

    # A row may fail the test because of one bad cell, and it should not pass for a title.
    for line in reversed(above):
        if not _is_flawed_row(cells_of(line.text, separator), len(first_cells)):
            break
        first_row = line
    return Sheet(text, separator, [""] * len(first_cells), first_row.number)


def _passing_lines(
    head: Sequence[NumberedLine], separator: str, is_row: CellTest
) -> list[NumberedLine]:
    return [line for line in head if is_row(cells_of(line.text, separator))]


def _best_separator(head: Sequence[NumberedLine], is_row: CellTest) -> str:
    """The one with which most lines are rows."""
    tabbed_rows = _passing_lines(head, "\t", is_row)
    first_tabbed_line = tabbed_rows[0].number if tabbed_rows else 0

    def row_count(separator: str) -> int:
        rows = _passing_lines(head, separator, is_row)
        if separator == SPACES:
            # Spaces part every row that tabs do, and must not win by also parting a title.
            rows = [line for line in rows if line.number >= first_tabbed_line]
        return len(rows)

    return max(HEADERLESS_SEPARATORS, key=row_count)


def _can_head(names: list[str], row: list[str]) -> bool:
    """Whether these could name the cells of the row. The first column may lack a name."""
    if any(is_number(name) or is_error(name) or is_audio_name(name) for name in names):
        return False
    filled_width = max(count for count, cell in enumerate(row, 1) if cell)
    return filled_width <= len(names) <= len(row) and all(names[1:filled_width])


def _is_flawed_row(cells: list[str], width: int) -> bool:
    if len(cells) != width:
        return False
    return not cells[0] or any(is_error(cell) or is_audio_name(cell) for cell in cells)


def _without_comments(lines: Sequence[NumberedLine]) -> list[NumberedLine]:
    return [line for line in lines if not line.text.lstrip().startswith(COMMENT_SIGNS)]


def _names_in(line: NumberedLine, below: Sequence[NumberedLine], separator: str) -> list[str]:
    """The names of the columns, if this line is the header."""
    text = line.text
    if separator == SPACES:
        text = text.lstrip("# ")  # NumPy's savetxt writes the header as a comment
    names = cells_of(text, separator)
    if _has_unheaded_row_names(len(names), below, separator):
        return ["", *names]
    return names


def _has_unheaded_row_names(
    header_width: int, rows: Sequence[NumberedLine], separator: str
) -> bool:
    """R's write.table begins each row with its name, and gives that column no header."""
    row_names = []
    for line in rows:
        cells = cells_of(line.text, separator)
        if len(cells) != header_width + 1:
            return False
        ends_in_separator = not cells[-1] and not line.text.endswith('""')
        if ends_in_separator:
            return False
        row_names.append(cells[0])

    if rows and all(line.text.startswith('"') for line in rows):
        return len(set(row_names)) == len(row_names)
    # Names without quotes must count from 1. A lone row that begins "1," may hold a decimal comma.
    fewest_rows = 2 if separator == "," else 1
    counting = [str(number) for number in range(1, len(row_names) + 1)]
    return len(row_names) >= fewest_rows and row_names == counting


def _is_title(
    names: list[str], below: Sequence[NumberedLine], separator: str, is_header: CellTest
) -> bool:
    """Whether a line that reads like a header is belied by the lines below it."""
    if not below:
        return separator == SPACES
    if _is_another_header(below[0], names, is_header):
        return True
    widths = {len(cells_of(line.text, separator)) for line in below}
    if separator == SPACES:
        is_prose = any(sign in name for name in names for sign in _SIGNS_OF_PROSE)
        return is_prose or max(widths) != len(names)
    splits_only_this_line = widths == {1} and len(names) > 1
    return splits_only_this_line and any(map(_has_any_separator, below))


def _is_another_header(line: NumberedLine, names: list[str], is_header: CellTest) -> bool:
    splits = (cells_of(line.text, separator) for separator in _SEPARATORS_BUT_SPACES)
    return any(cells != names and is_header(cells) for cells in splits)


def _has_any_separator(line: NumberedLine) -> bool:
    return any(separator in line.text.strip() for separator in HEADERLESS_SEPARATORS)
