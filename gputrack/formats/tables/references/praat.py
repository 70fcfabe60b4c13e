"""Praat's PitchTier files, in any of their text forms.

The forms differ only in the words around the same numbers: the tier's start, its end, how many
points it has, and then the time and the frequency of each point.
"""

import re

import numpy as np

from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.formats.text import decimal_mark, lines_of, parse_number

_CLASS_LINE = re.compile(r"""PitchTier["\s,;]*$""", re.IGNORECASE | re.MULTILINE)
_HEAD_LETTERS = 500  # within which a PitchTier says that it is one
_COMMENT_OR_INDEX = re.compile(r"!.*|\[\d*\]")  # an index is the 3 of "points [3]:"
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_LEADING_NUMBERS = 3  # the start, the end and the count of points


def is_pitchtier(text: str) -> bool:
    head = "\n".join(lines_of(text[:_HEAD_LETTERS]))
    return "ootextfile" in head.lower() and bool(_CLASS_LINE.search(head))


def read_pitchtier(text: str) -> ReferenceContour:
    """All its points, in order, at the file's own times. Raises ValueError if some are missing."""
    numbers = _numbers_in(text)
    if not _is_whole(numbers):
        raise ValueError("it is not a whole PitchTier in text form; save it as a text file")
    time, f0 = numbers[_LEADING_NUMBERS:].reshape(-1, 2).T
    order = np.argsort(time, kind="stable")
    return ReferenceContour(time[order], f0[order])


def _numbers_in(text: str) -> np.ndarray:
    with_plain_line_ends = "\n".join(lines_of(text))
    *_, body = _CLASS_LINE.split(with_plain_line_ends, maxsplit=1)
    cells = _NUMBER.findall(_COMMENT_OR_INDEX.sub("", body))
    # Praat marks no thousands. As between semicolons, a comma can only be a decimal mark.
    mark = decimal_mark(cells, separator=";")
    return np.array([parse_number(cell, mark) for cell in cells])


def _is_whole(numbers: np.ndarray) -> bool:
    if len(numbers) < _LEADING_NUMBERS:
        return False
    _start, _end, point_count = numbers[:_LEADING_NUMBERS]
    return bool(len(numbers) == _LEADING_NUMBERS + 2 * point_count)
