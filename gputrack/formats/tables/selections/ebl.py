"""chirp's element lists (.ebl): intervals, and polygons that were drawn on a spectrogram.

Each line is one element, in ms and kHz:

    INTERVAL (120, 480)
    POLYGON ((120 2.5, 480 2.5, 300 6, 120 2.5))
"""

import re

import numpy as np

from gputrack.formats.tables.account import COMMENT, TITLE, Account
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.layout import head_of
from gputrack.formats.tables.rows.sheets import is_filled
from gputrack.formats.tables.selections.base import Ring, SelectionRow, SelectionTable, checked
from gputrack.formats.tables.selections.kinds import CHIRP_MASKS
from gputrack.formats.text import parse_number

_VERSION_LINE = re.compile(r"#\s*element list", re.IGNORECASE)
_ELEMENT_START = re.compile(r"(MULTI)?POLYGON[\s(]+[-+.\d]|INTERVAL\s*\(\s*[-+.\d]", re.IGNORECASE)
_INNERMOST_BRACKETS = re.compile(r"\(([^()]*)\)")
_PADDING = ' \t;,"'  # what a spreadsheet puts around a line
_MILLISECOND = 1e-3
_KILOHERTZ = 1e3
_DECIMALS = 7  # that a corner keeps, in seconds and Hz
_FEWEST_CORNERS = 3


def read_elements(text: TableText, account: Account) -> SelectionTable | None:
    """The elements as selections, or None if the text is no element list."""
    first_line = _first_line_of_list(text)
    if first_line is None:
        return None
    rows = []
    for line, padded in text.lines():
        content = padded.strip(_PADDING)
        if not is_filled(content) or _VERSION_LINE.match(content):
            continue
        if line < first_line:
            account.skip([line], TITLE)
        elif content.startswith("#"):
            account.skip([line], COMMENT)
        else:
            with account.catching_faults(line):
                rows.append(_parse_element(line, content))
    account.columns_used = "in ms and kHz"
    return SelectionTable(CHIRP_MASKS, rows)


def _first_line_of_list(text: TableText) -> int | None:
    for line in head_of(text):
        content = line.text.strip(_PADDING)
        if _VERSION_LINE.match(content) or _ELEMENT_START.match(content):
            return line.number
    return None


def _parse_element(line: int, content: str) -> SelectionRow:
    shape, *_ = re.split(r"[\s(]", content.upper())
    lists = [listed.split(",") for listed in _INNERMOST_BRACKETS.findall(content)]

    is_one_pair = len(lists) == 1 and len(lists[0]) == 2
    if shape == "INTERVAL" and is_one_pair:
        start, end = (parse_number(time, ".") * _MILLISECOND for time in lists[0])
        return checked(SelectionRow(line, start, end))

    is_whole = bool(lists) and content.count("(") == content.count(")")
    if shape in ("POLYGON", "MULTIPOLYGON") and is_whole:
        rings = [_parse_ring(corners) for corners in lists]
        times = [time for ring in rings for time, _ in ring]
        return SelectionRow(line, min(times), max(times), outline=rings)

    raise ValueError(
        "it is neither INTERVAL (start, stop) nor a whole POLYGON, with points as decimal marks"
    )


def _parse_ring(corners: list[str]) -> Ring:
    pairs = [[parse_number(value, ".") for value in corner.split()] for corner in corners]
    if len(pairs) < _FEWEST_CORNERS or any(len(pair) != 2 for pair in pairs):
        raise ValueError(
            "a polygon needs three corners or more, each a time and a frequency, with points as "
            "decimal marks"
        )
    in_seconds_and_hz = np.array(pairs) * [_MILLISECOND, _KILOHERTZ]
    return list(in_seconds_and_hz.round(_DECIMALS).tolist())
