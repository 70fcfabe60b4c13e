"""chirp's element lists: intervals, and polygons drawn on a spectrogram, in ms and kHz."""

import re

import numpy as np

from gputrack.formats.annotations.base import Row, Table, at_line, checked
from gputrack.formats.text import number


def read_elements(lines: list[str]) -> Table | None:
    """None if it is no such list. Nothing in it is evaluated."""
    filled = [(n, line.strip()) for n, line in enumerate(lines, 1) if line.strip()]
    if not re.match(r"#\s*element list|(MULTI)?POLYGON|INTERVAL", filled[0][1], re.IGNORECASE):
        return None
    rows: list[Row] = []
    for line, text in filled:
        with at_line(line):
            kind = re.match(r"[A-Z]*", text.upper())[0]  # type: ignore[index]
            lists = [ring.split(",") for ring in re.findall(r"\(([^()]*)\)", text)]
            if kind == "INTERVAL" and len(lists) == 1 and len(lists[0]) == 2:
                start, end = (number(cell, ".") / 1000 for cell in lists[0])
                rows.append(checked(Row(len(rows) + 1, start, end)))
            elif (
                kind in ("POLYGON", "MULTIPOLYGON") and lists and text.count("(") == text.count(")")
            ):
                rings = [_ring(points) for points in lists]
                times = [time for ring in rings for time, _ in ring]
                rows.append(Row(len(rows) + 1, min(times), max(times), outline=rings))
            elif not text.startswith("#"):
                raise ValueError("it is neither INTERVAL (start, stop) nor a whole POLYGON")
    return Table("chirp's masks", "joined", rows)


def _ring(points: list[str]) -> list[list[float]]:
    pairs = [[number(value, ".") for value in point.split()] for point in points]
    if len(pairs) < 3 or any(len(pair) != 2 for pair in pairs):
        raise ValueError("a polygon needs three points or more, each a time and a frequency")
    return list((np.array(pairs) * [1e-3, 1e3]).round(7).tolist())
