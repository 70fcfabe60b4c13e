"""Cells and lines of the CSV files that gputrack writes."""

import csv
import io
from collections.abc import Iterable
from functools import lru_cache
from math import isnan
from pathlib import Path
from typing import Any, TextIO

from gputrack.formats.text import as_cell

_DECIMALS = {"_per_s": 1, "_s": 6, "_hz": 2, "_db": 1, "_deg": 1, "confidence": 3}


def open_text(path: Path) -> TextIO:
    """For writing, with the same bytes on every system."""
    return path.open("w", encoding="utf-8", errors="replace", newline="")


def line(cells: Iterable[object]) -> str:
    """Of numbers, and of text that has been `quoted` already."""
    return ",".join(map(str, cells)) + "\n"


def text_cell(text: str) -> str:
    """A user's text as one cell, which no spreadsheet takes for a formula."""
    return quoted(as_cell(text))


@lru_cache  # the same few names and labels fill millions of rows
def quoted(text: str) -> str:
    """In quotes if need be."""
    if not text:
        return ""
    # Some spreadsheets split at semicolons, which would make a new cell of what follows.
    quoting: Any = csv.QUOTE_ALL if ";" in text else csv.QUOTE_MINIMAL
    cell = io.StringIO()
    csv.writer(cell, quoting=quoting, lineterminator="").writerow([text])
    return cell.getvalue()


def measure_cell(column: str, value: float | None) -> str:
    """Rounded to suit the unit in which its column's name ends. What is not known is blank."""
    if value is None or isnan(value):
        return ""
    return f"{value:z.{_decimals(column)}f}"


@lru_cache
def _decimals(column: str) -> int:
    """None for a count, or for a flag, which is 0 or 1."""
    return next((places for unit, places in _DECIMALS.items() if column.endswith(unit)), 0)


def decibel_cell(level: float) -> str:
    return "" if isnan(level) else f"{level:.1f}"
