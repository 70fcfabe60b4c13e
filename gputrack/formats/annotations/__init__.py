"""Annotation tables in: the spans of a recording that are to be tracked."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.annotations.base import Row, Table
from gputrack.formats.annotations.columns import read_columns
from gputrack.formats.annotations.ebl import read_elements
from gputrack.formats.annotations.lists import read_list
from gputrack.formats.annotations.placing import on_timeline
from gputrack.formats.listing import some
from gputrack.formats.text import decode, lines_of
from gputrack.store.selection import Selection
from gputrack.store.timeline import Timeline
from gputrack.trackers.settings import unknown

FORMATS = ["raven", "csv", "audacity", "dtag"]
MOST_BYTES = 2**26


@dataclass(frozen=True)
class Selecting:
    table: Path
    format: str | None = None
    labels: tuple[str, ...] = ()
    label_column: str | None = None


def read_selections(asked: Selecting, timeline: Timeline, notes: list[str]) -> list[Selection]:
    if asked.format not in (None, *FORMATS):
        raise unknown("selections format", str(asked.format), FORMATS)
    if not asked.table.is_file():
        raise GputrackError(f"{asked.table} is not a file; check the name")
    said: list[str] = []
    try:
        table = _read(asked, said)
        table = table._replace(rows=_labelled(table.rows, asked.labels))
        selections = on_timeline(table, asked.table.name, timeline, said)
    except ValueError as error:
        raise GputrackError(f"{asked.table}: {error}") from None
    said.insert(0, f"read as {table.kind}, with {len(selections):,} selection(s) to track")
    notes += [f"{asked.table.name}: {text}" for text in said]
    return selections


def _read(asked: Selecting, notes: list[str]) -> Table:
    if asked.table.stat().st_size > MOST_BYTES:
        raise ValueError(f"it is over {MOST_BYTES >> 20} MB; split it")
    data = asked.table.read_bytes()
    text, guessed = decode(data)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) or "\0" in text.rstrip("\0"):
        raise ValueError("it is not text; save it as CSV or as tab-separated text")
    if not text.strip():
        raise ValueError("it is empty; save it again")
    if guessed:
        notes.append("it is not UTF-8, so its labels are read as Windows-1252")
    lines = lines_of(text)
    if table := read_elements(lines):
        return table
    if asked.format not in ("audacity", "dtag"):
        if table := read_columns(lines, asked.label_column):
            axis = {"raven": "joined", "csv": "timeline"}.get(asked.format or "", table.axis)
            return table._replace(axis=axis)  # type: ignore[arg-type]
        if asked.format:
            raise ValueError("it has no header with a start and an end, such as start_s,end_s")
    return read_list(lines, asked.table.name, asked.format, notes)


def has_label(label: str, wanted: tuple[str, ...]) -> bool:
    """The whole label or its first word matches, in any letter case, with * for anything."""
    forms = {label.casefold(), *label.casefold().split()[:1]}
    patterns = [re.sub(r"[\[?]", r"[\g<0>]", one.strip().casefold()) for one in wanted]
    return any(fnmatchcase(form, pattern) for form in forms for pattern in patterns)


def _labelled(rows: list[Row], wanted: tuple[str, ...]) -> list[Row]:
    for one in wanted:
        if rows and not any(has_label(row.label, wanted) for row in rows):
            labels = some(sorted({repr(row.label) for row in rows}))
            raise ValueError(f"no row has the label {one!r}; it has {labels}")
    return [row for row in rows if not wanted or has_label(row.label, wanted)]
