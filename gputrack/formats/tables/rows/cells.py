"""What a cell holds: nothing, a spreadsheet's error, a number, a date or a word."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.text import LARGEST_NUMBER, from_cell, is_number, parse_number

_BLANKS = {"", "na", "nan", "n/a", "<na>", "null", "none", "-", "--undefined--"}
# How R and pandas write a missing value. Other blanks, such as "none", may be meant as labels.
_MISSING_LABELS = {"NA", "NaN", "<NA>"}
_SPREADSHEET_ERROR = re.compile(
    r"#[^\s#]+[!?]"  # such as #DIV/0! or #NAME?
    r"|#N/?[ABDV]|#\u041d/\u0414"  # #N/A in several languages
    r"|#{3,}"  # a number that was too wide for its column
    r"|Err:\d+",  # LibreOffice's codes
    re.IGNORECASE,
)
# Lines that hold nothing but the characters of plain numbers, by the decimal mark.
_PLAIN_NUMBERS = {".": re.compile(r"[0-9.eE+\-\n]*"), ",": re.compile(r"[0-9,eE+\-\n]*")}
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d:[0-5]\d([.,]\d+)?")
_YEAR_FIRST_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")


def is_error(cell: str) -> bool:
    """Whether it is a spreadsheet's error, such as #DIV/0!, in any language."""
    return _SPREADSHEET_ERROR.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether it is empty, a word for "no value" such as NA, or a spreadsheet's error."""
    return cell.lower() in _BLANKS or is_error(cell)


def is_word(cell: str) -> bool:
    """Whether it holds something other than a number."""
    return not (is_number(cell) or is_missing(cell))


def is_one_number(cell: str) -> bool:
    """Whether it can be read as a number, with either decimal mark.

    This is stricter than `is_number`, so that it tells whether a line was split rightly. Split at
    its space, `0.55, 825` gives the cell `0.55,`, which fails.
    """
    for mark in ".,":
        with suppress(ValueError):
            parse_number(cell, mark)
            return not cell.endswith(",")
    return False


def is_time_of_day(cell: str) -> bool:
    """Whether it is written like 07:00:04. That could also be the time since some start."""
    return _TIME_OF_DAY.fullmatch(cell) is not None


def as_label(cell: str) -> str:
    """The label in a cell, or "" if it has none."""
    return "" if cell in _MISSING_LABELS else from_cell(cell)


def as_datetime(cell: str) -> datetime | None:
    """The date and time in a cell, if the year comes first: 01/02/2024 could be two days."""
    if _YEAR_FIRST_DATE.match(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell.upper().replace("/", "-"))
    return None


def as_numbers(
    cells: Sequence[str], lines: Sequence[int], mark: str, account: Account
) -> np.ndarray:
    """The values of a column's cells, as float64, with NaN where there is none.

    Parameters
    ----------
    cells, lines
        The cells, and the line of each.
    mark
        The table's decimal mark.
    account
        It is told of a fault for each cell that is neither a number nor missing.
    """
    plain_values = _as_plain_numbers(cells, mark)
    if plain_values is not None:
        return plain_values
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if is_missing(cell):
            continue
        try:
            values[row] = parse_number(cell, mark)
        except ValueError as error:
            account.fault(lines[row], str(error))
    return values


def _as_plain_numbers(cells: Sequence[str], mark: str) -> np.ndarray | None:
    """The usual case, which NumPy reads far faster. None if any cell needs more care."""
    joined = "\n".join(cells)
    if not _PLAIN_NUMBERS[mark].fullmatch(joined):
        return None
    try:
        values = np.array(joined.replace(mark, ".").split("\n"), float)
    except ValueError:
        return None
    return values if np.abs(values).max() <= LARGEST_NUMBER else None
