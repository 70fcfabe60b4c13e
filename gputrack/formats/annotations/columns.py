"""Tables with a header: Raven selection tables and plain CSV."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from gputrack.formats.annotations.base import AUDIT_BOUNDS, Row, Table, at_line, checked
from gputrack.formats.text import decimal_mark, from_cell, is_number, number, split

_TITLE_LINES = 50
_NAMES = {  # for each field, the names of its column, the most trusted first
    "start": "begintime starttime start begin onset tstart tmin from cue time",
    "end": "endtime end stoptime stop offset tend tmax to",
    "duration": "duration deltatime dur length",
    "low": "lowfreq lowfrequency low minfreq minfrequency fmin freqlow freqmin flow",
    "high": "highfreq highfrequency high maxfreq maxfrequency fmax freqhigh freqmax fhigh",
    "channel": "channel ch",
    "selection": "selection",
    "view": "view",
    "file": "beginpath beginfile file filename soundfile path",
    "offset": "fileoffset",
    "label": "annotation label calltype type species class tags tag name text sound notes comment",
}
_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "hz"], 1.0),
    **{"ms": 1e-3, "msec": 1e-3, "min": 60.0, "minutes": 60.0, "khz": 1e3},
}
_NUMERIC = ("start", "end", "duration", "low", "high", "offset")
_BLANK = {"", "na", "nan", "n/a", "null", "none", "-"}


class Column(NamedTuple):
    place: int
    scale: float  # to seconds or Hz


def read_columns(lines: list[str], label_column: str | None) -> Table | None:
    """None if no line is a header."""
    filled = [place for place, line in enumerate(lines) if line.strip()]
    for place in filled[:_TITLE_LINES]:
        for separator in "\t;,|":
            names = split(lines[place], separator)
            columns = _columns(names)
            if "start" in columns and {"end", "duration"} & set(columns):
                records = list(_records(lines, place, separator, names))
                if label := _label_column(names, records, columns, label_column):
                    columns["label"] = label
                raven = {"selection", "view"} <= set(columns) or any(
                    plain_name(name)[0] == "begintime" for name in names
                )
                rows = _rows(records, columns, separator)
                if plain_name(names[columns["start"].place])[0] == "cue":
                    return Table(
                        "a DTAG audit",
                        "cue",
                        [r for r in rows if r.label.lower() not in AUDIT_BOUNDS],
                    )
                if raven:
                    return Table("a Raven table", "joined", rows)
                return Table("a CSV table", "timeline", rows)
    return None


def names_a_span(line: str) -> bool:
    """Whether a line is a header with a start, and an end or a duration."""
    layouts = (_columns(split(line, separator)) for separator in "\t;,")
    return any("start" in found and bool({"end", "duration"} & set(found)) for found in layouts)


def plain_name(name: str) -> tuple[str, float]:
    """A column's name without case, spaces or unit, and the size of that unit."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-y])", " ", name).lower())
    if len(words) > 1 and words[-1] in _UNITS and not (words[-1] == "min" and words[0][0] == "f"):
        return "".join(words[:-1]), _UNITS[words[-1]]
    return "".join(words), 1.0


def _columns(names: list[str]) -> dict[str, Column]:
    known = {}
    for place, (plain, scale) in reversed(list(enumerate(map(plain_name, names)))):
        known[plain] = Column(place, scale)
    columns = {}
    for field, aliases in _NAMES.items():
        if found := next((known[alias] for alias in aliases.split() if alias in known), None):
            columns[field] = found
    if (
        "end" in columns
        and plain_name(names[columns["end"].place])[0] == "offset"
        and "duration" in columns
    ):
        del columns["end"]  # beside a duration, it is a place in a file
    return columns


def _records(
    lines: list[str], header: int, separator: str, names: list[str]
) -> Iterator[tuple[int, list[str]]]:
    width, place = len(names), header + 1
    while place < len(lines):
        first, text, place = place + 1, lines[place], place + 1
        # A spreadsheet quotes a cell that holds a line break. Raven quotes nothing.
        while separator != "\t" and _open_quote(text, separator):
            if place >= len(lines) or place - first > 20:
                raise ValueError(f"line {first}: a quotation mark is never closed")
            text, place = f"{text} {lines[place]}", place + 1
        cells = split(text, separator)
        if (
            not any(cells)
            or cells == names
            or (text.startswith("#") and not any(map(is_number, cells)))
        ):
            continue
        if any(cells[width:]):
            raise ValueError(
                f"line {first} has {len(cells)} cells, and the header {width}; "
                f"quote the cells that hold {separator!r}"
            )
        yield first, cells + [""] * (width - len(cells))


def _open_quote(text: str, separator: str) -> bool:
    try:
        list(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        return "end of data" in str(error)
    return False


def _label_column(
    names: list[str],
    records: list[tuple[int, list[str]]],
    columns: dict[str, Column],
    asked: str | None,
) -> Column | None:
    if asked:
        plain = [plain_name(name)[0] for name in names]
        if plain_name(asked)[0] not in plain:
            raise ValueError(f"it has no column {asked!r}; choose from {', '.join(names)}")
        return Column(plain.index(plain_name(asked)[0]), 1)
    if "label" in columns:
        return columns["label"]
    used = {column.place for column in columns.values()}
    for place, name in enumerate(names):
        measured = re.search(r"\(|file|path|date|time", name, re.IGNORECASE)
        cells = (cells[place] for _, cells in records)
        if place not in used and not measured and any(c and not is_number(c) for c in cells):
            return Column(place, 1)
    return None


def _rows(
    records: list[tuple[int, list[str]]], columns: dict[str, Column], separator: str
) -> list[Row]:
    numeric = [columns[field].place for field in _NUMERIC if field in columns]
    mark = decimal_mark((cells[place] for _, cells in records for place in numeric), separator)
    rows: dict[tuple, Row] = {}
    for line, cells in records:
        text = {field: cells[column.place] for field, column in columns.items()}
        with at_line(line):
            values = {
                field: number(text[field], mark) * columns[field].scale
                for field in (*_NUMERIC, "channel")
                if text.get(field, "").lower() not in _BLANK
            }
            if "start" not in values or not {"end", "duration"} & set(values):
                raise ValueError("its start or its end is missing")
            if values.get("channel", 1) not in range(1, 1025):
                raise ValueError(f"there is no channel {text['channel']}; they count from 1")
            own = re.fullmatch(r"([1-9][0-9]{0,8})([.,]0+)?", text.get("selection", ""))
            row = Row(
                number=int(own[1]) if own else len(rows) + 1,
                start=values["start"],
                end=values.get("end", values["start"] + values.get("duration", 0)),
                low_hz=values.get("low"),
                high_hz=values.get("high"),
                channel=int(values["channel"]) if "channel" in values else None,
                label=from_cell(text.get("label", "")),
                file=from_cell(text.get("file", "")),
                offset=values.get("offset"),
            )
            # Raven repeats a selection for each view, and a waveform's row may lack the band.
            key = (row.number, row.channel, row.start, row.end, row.file)
            if key not in rows or "spectrogram" in text.get("view", "").lower():
                label = row.label or rows.get(key, row).label
                rows[key] = checked(row._replace(label=label))
    return list(rows.values())
