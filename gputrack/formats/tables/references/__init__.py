"""Reference contours: our CSV, two columns of time and Hz, PitchTier, silbido and ROCCA."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gputrack.formats.recordings.clocks.base import EPOCH, as_naive
from gputrack.formats.tables.account import Account, reading
from gputrack.formats.tables.columns.names import is_called
from gputrack.formats.tables.options import TableOptions
from gputrack.formats.tables.references.curves import Reference, ReferenceContour, runs
from gputrack.formats.tables.references.programs import (
    SILBIDO_MARK,
    is_pitchtier,
    read_pitchtier,
    read_silbido,
)
from gputrack.formats.tables.references.table import ROLES, as_reference, find_sheet, read_frames
from gputrack.formats.tables.rows.cells import is_word
from gputrack.formats.tables.rows.encodings import Text, text_of
from gputrack.formats.tables.rows.sheets import cells_of, head_of
from gputrack.formats.tables.selections.headed import find_sheet as find_sheet_of_boxes
from gputrack.formats.tables.selections.lists import BAND_SIGN
from gputrack.formats.tables.times.axes import Axes
from gputrack.formats.tables.times.placing import place
from gputrack.formats.tables.times.table_times import Habit, Times
from gputrack.formats.text import decode
from gputrack.store.timeline import Timeline

__all__ = ["MOST_BYTES", "Curve", "Reference", "holds_boxes", "read_reference"]

MOST_BYTES = 2**29
_HEAD_BYTES = 2**16
_LOWEST_HZ = 25
_SILBIDO_SUFFIXES = (".bin", ".ann", ".det")
_EARLIEST_UNIX_TIME = 1e8  # seconds
_FLAGS = ("true", "false")  # as some trackers write beside each frame

Placer = Callable[[Times, Habit], np.ndarray]


def read_reference(
    path: Path,
    timeline: Timeline,
    options: TableOptions | None = None,
    notes: list[str] | None = None,
) -> Reference:
    """The first note that is added says how the file was read."""
    options = options or TableOptions()
    axes = Axes(timeline)
    with reading(path, MOST_BYTES) as account:
        placed = partial(_placed, path, axes, options.times_from, account)
        if _is_silbido(path):
            kind = "a silbido file"
            reference = _of_silbido(path, placed)
        elif is_pitchtier((text := text_of(path.read_bytes(), options.encoding)).content):
            kind = "a PitchTier"
            reference = _of_pitchtier(text, placed)
        else:
            kind = "a table of frames"
            reference = _of_table(text, options, axes, placed, account)
        _check(reference, timeline)
    if notes is not None:
        notes += account.notes(path, f"{kind}, with {len(reference.curves):,} contour(s)")
    return reference


def holds_boxes(path: Path, options: TableOptions | None = None) -> bool:
    """Whether a file is a table of selections, and not of contours."""
    roles = {text.partition("=")[0].strip().lower() for text in (options or TableOptions()).columns}
    if roles & {"time", "f0", "start", "end", "duration"}:
        return not roles & {"time", "f0"}
    with path.open("rb") as file:
        text = Text(decode(file.read(_HEAD_BYTES))[0])
    if _is_silbido(path) or is_pitchtier(text.content) or "\0" in text.content:
        return False
    if find_sheet_of_boxes(text, {}):
        return True
    sheet = find_sheet(text, {})
    if not sheet or any(is_called(name, "f0") for name in sheet.names):
        return False
    # With no header, a word after two numbers is the label of an Audacity label or an audit.
    lines = (line for line in head_of(text) if line.number >= sheet.first + sheet.is_headed)
    rows = [cells_of(line.text.strip(), sheet.separator) for line in lines]
    labels = [cells[2] for cells in rows if len(cells) > 2 and not cells[0].startswith("#")]
    has_bands = any(cells[0] == BAND_SIGN for cells in rows if cells)
    return has_bands or any(is_word(label) and label.lower() not in _FLAGS for label in labels)


def _is_silbido(path: Path) -> bool:
    with path.open("rb") as file:
        mark = file.read(len(SILBIDO_MARK))
    return mark == SILBIDO_MARK or path.suffix.lower() in _SILBIDO_SUFFIXES


def _placed(
    path: Path, axes: Axes, times_from: str | None, account: Account, times: Times, habit: Habit
) -> np.ndarray:
    if len(times.start) and times.start.min() > max(_EARLIEST_UNIX_TIME, axes.timeline.end):
        return _from_unix(times.start, axes.timeline, account)
    names = times.file_names
    if len(names) == len(axes.names) == 1 and not axes.files.find(names[0]):
        account.remarks.append(f"it is of {names[0]}, which is taken to be {axes.names[0]}")
        times = replace(times, file_names=(), file=None, offset=None)
    return place(times, habit, path, axes, times_from, account).start


def _joined(time: np.ndarray, placed: Placer) -> np.ndarray:
    return placed(Times(np.arange(1, len(time) + 1), time, time), Habit("joined"))


def _of_silbido(path: Path, placed: Placer) -> Reference:
    whistles = read_silbido(path.read_bytes())
    if not whistles:
        return Reference([])
    times, f0s = zip(*whistles, strict=True)
    own_times = np.split(_joined(np.concatenate(times), placed), np.cumsum(list(map(len, times))))
    curves = (
        _timed(ReferenceContour(*own, "whistle")) for own in zip(own_times, f0s, strict=False)
    )
    return Reference([curve for curve in curves if len(curve.time)])


def _of_pitchtier(text: Text, placed: Placer) -> Reference:
    time, f0 = read_pitchtier(text.content)
    tier = _timed(ReferenceContour(_joined(time, placed), f0))
    return Reference(
        [ReferenceContour(tier.time[run], tier.f0[run]) for run in runs(tier.time, tier.f0)]
    )


def _timed(curve: ReferenceContour) -> ReferenceContour:
    is_placed = ~np.isnan(curve.time)
    return curve._replace(time=curve.time[is_placed], f0=curve.f0[is_placed])


def _of_table(
    text: Text, options: TableOptions, axes: Axes, placed: Placer, account: Account
) -> Reference:
    wishes = options.wishes(ROLES)
    sheet = find_sheet(text, wishes)
    if not sheet:
        raise ValueError(
            "it has neither columns of time and Hz, nor a header such as time_s,f0_hz; name its "
            "columns with --column time=NAME --column f0=NAME"
        )
    frames = read_frames(sheet, wishes, axes.files, account)
    return as_reference(frames, placed(frames.times, Habit("timeline")))


def _check(reference: Reference, timeline: Timeline) -> None:
    if not reference.curves:
        raise ValueError("it holds no contour")
    if (usual := np.median(np.concatenate([c.f0 for c in reference.curves]))) < _LOWEST_HZ:
        raise ValueError(f"its f0 is about {usual:g}; if that is kHz, head the column f0_khz")
    if min(curve.time[0] for curve in reference.curves) > timeline.end:
        raise ValueError(f"its contours lie after the recording's {timeline.end:g} s")


def _from_unix(time: np.ndarray, timeline: Timeline, account: Account) -> np.ndarray:
    """ROCCA's times. If the recording's clock does not place them, its clip began on the second."""
    if timeline.started:
        own = time - (as_naive(timeline.started) - EPOCH).total_seconds()
        if 0 <= own.min() <= timeline.end:
            account.origin = "by the recording's clock"
            return own
    account.origin = "from their first whole second, as the recording's clock does not place them"
    return np.asarray(time - np.floor(time.min()))
