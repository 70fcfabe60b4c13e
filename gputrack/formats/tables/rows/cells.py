"""What a cell holds: nothing, a spreadsheet's error, a number or a date."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from gputrack.formats.tables.account import Account
from gputrack.formats.text import LARGEST_NUMBER, from_cell, is_number, number

_BLANK = {"", "na", "nan", "n/a", "<na>", "null", "none", "-", "--undefined--"}
_NO_LABEL = {"NA", "NaN", "<NA>"}  # as R and pandas write a missing value
_ERROR = re.compile(r"#[^\s#]+[!?]|#N/?[ABDV]|#\u041d/\u0414|#{3,}|Err:\d+", re.IGNORECASE)
_PLAIN_NUMBERS = {".": re.compile(r"[0-9.eE+\-\n]*"), ",": re.compile(r"[0-9,eE+\-\n]*")}
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d:[0-5]\d([.,]\d+)?")
_YEAR_FIRST = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANK


def is_error(cell: str) -> bool:
    """Such as #DIV/0!, in any language."""
    return _ERROR.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return is_blank(cell) or is_error(cell)


def is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell))


def is_one_number(cell: str) -> bool:
    """With either decimal mark. Split at its spaces, `0.55, 825` gives a cell that is none."""
    for mark in ".,":
        with suppress(ValueError):
            number(cell, mark)
            return not cell.endswith(",")
    return False


def is_time_of_day(cell: str) -> bool:
    """Whether it could be one. It could be hours, minutes and seconds from the start, too."""
    return _TIME_OF_DAY.fullmatch(cell) is not None


def as_label(cell: str) -> str:
    return "" if cell in _NO_LABEL else from_cell(cell)


def as_datetime(cell: str) -> datetime | None:
    """Only with the year first, as 01/02/2024 is two different days."""
    if _YEAR_FIRST.match(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell.upper().replace("/", "-"))
    return None


def as_numbers(
    cells: Sequence[str], lines: Sequence[int], mark: str, account: Account
) -> np.ndarray:
    """NaN for a missing one. Any other cell that is no number is a fault of its line."""
    joined = "\n".join(cells)
    if _PLAIN_NUMBERS[mark].fullmatch(joined):  # the usual case, which NumPy reads far faster
        with suppress(ValueError):
            values = np.array(joined.replace(mark, ".").split("\n"), float)
            if np.abs(values).max() <= LARGEST_NUMBER:
                return values
    values = np.full(len(cells), np.nan)
    for place, cell in enumerate(cells):
        if not is_missing(cell):
            try:
                values[place] = number(cell, mark)
            except ValueError as error:
                account.fault(lines[place], str(error))
    return values
