"""chirp's element lists: intervals, and polygons drawn on a spectrogram, in ms and kHz."""

import re

import numpy as np

from gputrack.formats.tables.account import COMMENT, TITLE, Account
from gputrack.formats.tables.rows.encodings import Text
from gputrack.formats.tables.rows.sheets import head_of, is_filled
from gputrack.formats.tables.selections.base import Row, Source, Table, checked
from gputrack.formats.tables.times.table_times import Habit
from gputrack.formats.text import number

_MASKS = Source("chirp's masks", Habit("joined"))
_VERSION = re.compile(r"#\s*element list", re.IGNORECASE)
_ELEMENT = re.compile(r"(MULTI)?POLYGON[\s(]+[-+.\d]|INTERVAL\s*\(\s*[-+.\d]", re.IGNORECASE)
_PADDING = ' \t;,"'  # that a spreadsheet puts around a line
_MILLISECOND = 1e-3
_KILOHERTZ = 1e3
_DECIMALS = 7
_FEWEST_CORNERS = 3


def read_elements(text: Text, account: Account) -> Table | None:
    """None if it is no such list. Nothing in it is evaluated."""
    bare = ((line.number, line.text.strip(_PADDING)) for line in head_of(text))
    first = next((n for n, line in bare if _VERSION.match(line) or _ELEMENT.match(line)), None)
    if first is None:
        return None
    rows = []
    for line, content in text.lines():
        content = content.strip(_PADDING)
        if not is_filled(content) or _VERSION.match(content):
            continue
        if line < first or content.startswith("#"):
            account.skip([line], TITLE if line < first else COMMENT)
            continue
        with account.at_line(line):
            rows.append(_element(line, content))
    account.columns = "in ms and kHz"
    return Table(_MASKS, rows)


def _element(line: int, text: str) -> Row:
    kind = re.split(r"[\s(]", text.upper())[0]
    lists = [ring.split(",") for ring in re.findall(r"\(([^()]*)\)", text)]
    if kind == "INTERVAL" and [len(cells) for cells in lists] == [2]:
        start, end = (number(cell, ".") * _MILLISECOND for cell in lists[0])
        return checked(Row(line, start, end))
    if kind in ("POLYGON", "MULTIPOLYGON") and lists and text.count("(") == text.count(")"):
        rings = [_ring(points) for points in lists]
        times = [time for ring in rings for time, _ in ring]
        return Row(line, min(times), max(times), outline=rings)
    raise ValueError(
        "it is neither INTERVAL (start, stop) nor a whole POLYGON, with points as decimal marks"
    )


def _ring(points: list[str]) -> list[list[float]]:
    pairs = [[number(value, ".") for value in point.split()] for point in points]
    if len(pairs) < _FEWEST_CORNERS or any(len(pair) != 2 for pair in pairs):
        raise ValueError(
            "a polygon needs three corners or more, each a time and a frequency, with points as "
            "decimal marks"
        )
    return list((np.array(pairs) * [_MILLISECOND, _KILOHERTZ]).round(_DECIMALS).tolist())
