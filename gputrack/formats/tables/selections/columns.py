"""Which columns of a table of selections hold its times, bounds, files and labels."""

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.file_column import take_file
from gputrack.formats.tables.columns.files import FileNames
from gputrack.formats.tables.columns.label_column import (
    free_text,
    headed_as_labels,
    take_label,
    unexplained,
)
from gputrack.formats.tables.columns.names import parse_name
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.options import Wishes, names_role
from gputrack.formats.tables.rows.cells import as_datetime, is_one_number, is_time_of_day
from gputrack.formats.tables.selections.base import Source
from gputrack.formats.tables.selections.sources import BIRDNET, states_khz, take_fixed_columns
from gputrack.formats.text import is_number, number

TIME_ROLES = ("start", "end", "duration")
NUMERIC_ROLES = (*TIME_ROLES, "low", "high", "offset")
ROLES = (*TIME_ROLES, "low", "high", "channel", "file", "offset", "date", "selection", "label")
_LOWEST_TOP_HZ = 30.0  # if no bound is higher, they may be kHz
_HIGHEST_TOP_KHZ = 500.0  # if any is higher, they are Hz


def names_a_span(names: list[str], wishes: Wishes) -> bool:
    """Whether a line of these cells is a header with a start, and an end or a duration."""
    if len(names) > 1 and is_number(names[0]) and is_number(names[1]):
        return False
    has_duration = names_role(names, "duration", wishes)
    if names_role(names, "start", wishes):
        return has_duration or names_role(names, "end", wishes)
    return has_duration and any(parse_name(n).plain in ("offset", "fileoffset") for n in names)


def take_columns(columns: Columns, source: Source, files: FileNames, account: Account) -> None:
    take_fixed_columns(columns, source)
    take_file(columns, files, account)
    _take_times(columns)
    for role in ("low", "high", "channel", "selection", "view"):
        columns.take(role)
    _settle_unit_of_bounds(columns, source)
    worded = list(filter(columns.has_words, unexplained(columns)))
    ranks = (headed_as_labels(columns), free_text(columns), worded)
    take_label(columns, *ranks, account=None if source == BIRDNET else account)


def is_clock(columns: Columns, column: Column) -> bool:
    """Whether it is written as dates or as times of day are."""
    cells = columns.filled_cells(column)
    return bool(cells) and all(is_time_of_day(cell) or as_datetime(cell) for cell in cells)


def _take_times(columns: Columns) -> None:
    def by_trust(role: str) -> list[Column]:
        """Seconds go before a clock, which is coarser."""
        return sorted(columns.called(role), key=lambda c: (c.plain == "time", is_clock(columns, c)))

    if columns.is_open("start") and (offset := _offset_as_start(columns, by_trust("start"))):
        columns["start"] = offset
    columns.take("start", by_trust("start"))
    if "duration" not in columns.wished or "duration" not in columns:
        # Beside a duration, an offset may be a place in a file.
        has_duration = any(map(columns.is_filled, columns.called("duration")))
        columns.take("end", [c for c in by_trust("end") if c.plain != "offset" or not has_duration])
    if "end" not in columns or len(columns.filled_cells(columns["end"])) < len(columns.rows):
        columns.take("duration")
    if "start" not in columns or not {"end", "duration"} & set(columns):
        raise ValueError(
            "name its times with --column start=NAME, and --column end=NAME or --column "
            f"duration=NAME; its columns are {columns.choices}"
        )
    if "file" in columns:
        columns.take("offset")
    if "offset" not in columns and any(map(is_time_of_day, columns.cells(columns["start"]))):
        columns.take("date")


def _offset_as_start(columns: Columns, starts: list[Column]) -> Column | None:
    """Detectors give an offset and a duration, and often the time of day besides."""
    offsets = columns.named("offset", "fileoffset")
    durations = [columns["duration"]] if "duration" in columns else columns.called("duration")
    if not offsets or not durations:
        return None
    offset = offsets[0]
    starts = list(filter(columns.is_filled, starts))
    if not starts:
        return offset
    start = starts[0]
    if _is_end(columns, offset, start, durations[0]):
        return None
    if is_clock(columns, start) and "file" not in columns:
        return None  # the clock tells the file, and the offset does not
    if is_clock(columns, start) or columns.has_words(start):
        return offset
    are_rivals = start.plain == "time" and offset.plain == "offset" and "file" in columns
    if are_rivals and columns.differ(offset, start):
        raise columns.doubt("start", offset, start)
    return None


def _is_end(columns: Columns, column: Column, start: Column, duration: Column) -> bool:
    """Whether it lies a duration after the start, as an offset does after an onset."""
    trio = (start, duration, column)
    for cells in zip(*map(columns.cells, trio), strict=True):
        if all(map(is_one_number, cells)):
            begin, length, end = (
                number(cell.replace(",", "."), ".") * own.scale
                for cell, own in zip(cells, trio, strict=True)
            )
            return abs(begin + length - end) < length / 2
    return is_clock(columns, column)


def _settle_unit_of_bounds(columns: Columns, source: Source) -> None:
    bare = [role for role in ("low", "high") if role in columns and not columns[role].unit]
    cells = [cell for role in bare for cell in columns.cells(columns[role]) if is_one_number(cell)]
    if not cells:
        return
    mark = columns.decimal_mark(NUMERIC_ROLES)
    top = max(number(cell, mark) for cell in cells)
    if states_khz(columns, source):
        for role in bare:
            columns.assume_unit(role, "khz" if top <= _HIGHEST_TOP_KHZ else "hz")
    elif "high" in bare and 0 < top < _LOWEST_TOP_HZ:
        in_khz = " ".join(columns[role].option(role, "kHz") for role in bare)
        raise ValueError(
            f"its highest frequency may be {top:g} Hz or {top:g} kHz; add {in_khz}, or the same "
            "with Hz"
        )
