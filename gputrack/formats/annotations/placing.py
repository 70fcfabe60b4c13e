"""From a table's own times to the recording's timeline."""

import re
from typing import Any, NamedTuple

import numpy as np

from gputrack.formats.annotations.base import Row, Table
from gputrack.formats.listing import some
from gputrack.store.selection import Selection
from gputrack.store.timeline import Timeline

POINT_REACH = 1.0  # seconds on either side of a label that has no length


class _File(NamedTuple):
    path: list[str]  # the stem, then the folders upwards, in lower case
    joined: float  # seconds
    end: float


def on_timeline(table: Table, name: str, timeline: Timeline, notes: list[str]) -> list[Selection]:
    files, rows, axis = _files(timeline), table.rows, table.axis
    if any(row.file for row in rows):
        rows, axis = _by_file(table, files, notes), "joined"
    elif axis == "joined" and len(files) > 1:
        stems = [s for s in files if re.match(re.escape(s) + r"(?![a-z0-9])", name.lower())]
        if stems and len(own := files[max(stems, key=len)]) == 1:
            notes.append("its times count from the start of the file that it is named after")
            rows = [_shifted(row, own[0].joined) for row in rows]
        else:
            notes.append("its times count over all the files joined end to end, without gaps")
    elif axis == "cue":
        if timeline.first_cue is None:
            raise ValueError(
                "its cues count from the tag's first file, which is missing; put that file's XML "
                "or the cal.mat beside the audio, or add --ignore-clocks to count from this audio"
            )
        rows = [_shifted(row, -timeline.first_cue) for row in rows]

    start, end = np.array([(row.start, row.end) for row in rows]).reshape(-1, 2).T
    points = start == end
    if axis == "joined":
        start, end = timeline.from_joined(start), timeline.from_joined(end, ending=True)
    start, end = (
        np.where(points, start - POINT_REACH, start),
        np.where(points, start + POINT_REACH, end),
    )
    if points.any():
        notes.append(f"{points.sum():,} point label(s) reach {POINT_REACH:g} s to either side")

    edges = np.array([stretch[:2] for stretch in timeline.stretches]) / timeline.sample_rate
    heard: Any
    heard = np.searchsorted(edges[:, 1], start, side="right") < np.searchsorted(edges[:, 0], end)
    if rows and not heard.any():
        raise ValueError(
            f"its times ({start.min():g} to {end.max():g} s) lie outside the recording's audio "
            f"(0 to {timeline.end:g} s); is it the table of another?"
        )
    if silent := [str(row.number) for row, ok in zip(rows, heard, strict=True) if not ok]:
        notes.append(f"{len(silent):,} selection(s) have no audio and are skipped: {some(silent)}")
    spans = zip(rows, start.round(9).tolist(), end.round(9).tolist(), heard, strict=True)
    return [
        Selection(
            row.number,
            begin,
            until,
            row.low_hz,
            row.high_hz,
            row.channel,
            row.label,
            _moved(row, begin),
        )
        for row, begin, until, ok in spans
        if ok
    ]


def _moved(row: Row, start: float) -> list[list[list[float]]]:
    first = min((time for ring in row.outline for time, _ in ring), default=0)
    return [[[time - first + start, hz] for time, hz in ring] for ring in row.outline]


def _shifted(row: Row, seconds: float) -> Row:
    return row._replace(start=row.start + seconds, end=row.end + seconds)


def _parts(path: str) -> list[str]:
    *folders, name = re.split(r"[\\/]", path.lower())
    return [re.sub(r"\.[a-z][a-z0-9]{1,3}$", "", name), *reversed(folders)]


def _files(timeline: Timeline) -> dict[str, list[_File]]:
    """By stem, as tables outlive moves and conversions of their audio."""
    files: dict[str, list[_File]] = {}
    joined = 0
    for source in timeline.sources:
        path, start, joined = _parts(source.path), joined, joined + source.samples
        own, end = files.setdefault(path[0], []), joined / timeline.sample_rate
        begin = own.pop().joined if source.offset else start / timeline.sample_rate
        own.append(_File(path, begin, end))
    return files


def _by_file(table: Table, files: dict[str, list[_File]], notes: list[str]) -> list[Row]:
    """The rows in joined time."""
    several = len({row.file for row in table.rows}) > 1
    rows, absent = [], set()
    for row in table.rows:
        path = _parts(row.file)
        found = files.get(path[0], [])
        found = [file for file in found if len(found) == 1 or file.path[:2] == path[:2]] or found
        if len(found) > 1:
            raise ValueError(f"several files of the recording are called {row.file}")
        if not found:
            absent.add(row.file or "(blank)")
            continue
        file, offset = found[0], row.start if row.offset is None else row.offset
        if row.offset is None and table.axis == "joined":
            if file.joined <= row.start < file.end:
                offset = row.start - file.joined
            elif several:
                raise ValueError(
                    "it spans other files but has no File Offset (s); add that in Raven"
                )
        if len(files) > 1 and file.joined + offset > file.end:
            raise ValueError(f"selection {row.number} starts after the end of {row.file}")
        rows.append(_shifted(row, file.joined + offset - row.start))
    if not rows:
        raise ValueError(f"none of its files ({some(sorted(absent), 3)}) is in the recording")
    if absent:
        count = len(table.rows) - len(rows)
        notes.append(
            f"{count:,} row(s) are of other files, and are skipped: {some(sorted(absent))}"
        )
    return rows
