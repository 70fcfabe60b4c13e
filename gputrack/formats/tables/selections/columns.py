"""Which columns of a table of selections hold its times, bounds, files and labels."""

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.file_column import take_file
from gputrack.formats.tables.columns.files import FileNames
from gputrack.formats.tables.columns.label_column import (
    headed_as_free_text,
    headed_as_labels,
    take_label,
    unexplained,
)
from gputrack.formats.tables.columns.names import parse_name
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.options import Wishes, header_has_role
from gputrack.formats.tables.rows.cells import (
    as_datetime,
    is_missing,
    is_one_number,
    is_time_of_day,
)
from gputrack.formats.tables.selections.base import TableKind
from gputrack.formats.tables.selections.kinds import BIRDNET, has_bounds_in_khz, take_fixed_columns
from gputrack.formats.text import is_number, parse_number

TIME_ROLES = ("start", "end", "duration")
NUMERIC_ROLES = (*TIME_ROLES, "low", "high", "offset")
ROLES = (*TIME_ROLES, "low", "high", "channel", "file", "offset", "date", "selection", "label")

# A column called "offset" may be the end that follows an onset, or a place within a file.
_OFFSET_NAMES = ("offset", "fileoffset")
_LOWEST_TOP_HZ = 30.0  # if all the bounds without a unit are below this, they may be in kHz
_HIGHEST_TOP_KHZ = 500.0  # if any is above this, they are in Hz, whatever the format's rule


def is_header_of_selections(names: list[str], wishes: Wishes) -> bool:
    """Whether these cells name a start and an end, or a duration and a start or an offset."""
    begins_with_two_numbers = len(names) > 1 and all(map(is_number, names[:2]))
    if begins_with_two_numbers:
        return False
    has_duration = header_has_role(names, "duration", wishes)
    if header_has_role(names, "start", wishes):
        return has_duration or header_has_role(names, "end", wishes)
    return has_duration and any(parse_name(name).plain in _OFFSET_NAMES for name in names)


def take_columns(columns: Columns, kind: TableKind, files: FileNames, account: Account) -> None:
    """Give every role that the table has a column for. `files` are the recording's.

    Raises ValueError if it lacks times, or if a column or a unit is in doubt.
    """
    take_fixed_columns(columns, kind)
    take_file(columns, files, account)
    _take_times(columns)
    for role in ("low", "high", "channel", "selection", "view"):
        columns.take(role)
    _settle_unit_of_bounds(columns, kind)

    with_words = [column for column in unexplained(columns) if columns.has_words(column)]
    ranks = [headed_as_labels(columns), headed_as_free_text(columns), with_words]
    # BirdNET always names a species in several ways, so the other ways need no remark.
    take_label(columns, ranks, account=None if kind == BIRDNET else account)


def _take_times(columns: Columns) -> None:
    _take_start(columns)
    _take_end_or_duration(columns)
    has_length = "end" in columns or "duration" in columns
    if "start" not in columns or not has_length:
        raise ValueError(
            "name its times with --column start=NAME, and --column end=NAME or --column "
            f"duration=NAME; its columns are {columns.choices}"
        )
    if "file" in columns:
        columns.take("offset")
    if "offset" not in columns and any(map(is_time_of_day, columns.cells(columns["start"]))):
        columns.take("date")


def _take_start(columns: Columns) -> None:
    if not columns.is_open("start"):
        return
    starts = _time_candidates(columns, "start")
    if offset := _offset_as_start(columns, starts):
        columns["start"] = offset
    else:
        columns.take("start", starts)


def _take_end_or_duration(columns: Columns) -> None:
    """Both are taken if some rows have no end."""
    user_chose_duration = "duration" in columns.wished_roles and "duration" in columns
    if not user_chose_duration:
        ends = _time_candidates(columns, "end")
        if columns.only_filled(columns.suited_to("duration")):
            # Beside a duration, an offset may be a place within a file.
            ends = [column for column in ends if column.plain_name != "offset"]
        columns.take("end", ends)
    if "end" not in columns or any(map(is_missing, columns.cells(columns["end"]))):
        columns.take("duration")


def _time_candidates(columns: Columns, role: str) -> list[Column]:
    """Seconds go before a clock, which is coarser. A column that is just "time" comes last."""

    def rank(column: Column) -> tuple[bool, bool]:
        return column.plain_name == "time", _is_clock(columns, column)

    return sorted(columns.suited_to(role), key=rank)


def _is_clock(columns: Columns, column: Column) -> bool:
    """Whether it is written as dates or times of day are."""
    cells = columns.filled_cells(column)
    return bool(cells) and all(is_time_of_day(cell) or as_datetime(cell) for cell in cells)


def _offset_as_start(columns: Columns, starts: list[Column]) -> Column | None:
    """The column of offsets, if it makes a better start than any of `starts`.

    Detectors give an offset within the file and a duration, and often the time of day besides.
    """
    offsets = columns.named(*_OFFSET_NAMES)
    durations = [columns["duration"]] if "duration" in columns else columns.suited_to("duration")
    if not offsets or not durations:
        return None
    offset = offsets[0]
    filled_starts = columns.only_filled(starts)
    if not filled_starts:
        return offset
    start = filled_starts[0]
    if _offset_is_end(columns, offset, start, durations[0]):
        return None
    if _is_clock(columns, start):
        # With no column of files, only the clock tells which file a row is in.
        return offset if "file" in columns else None
    if columns.has_words(start):
        return offset
    are_rivals = start.plain_name == "time" and offset.plain_name == "offset" and "file" in columns
    if are_rivals and columns.differ(offset, start):
        raise columns.doubt("start", offset, start)
    return None


def _offset_is_end(columns: Columns, offset: Column, start: Column, duration: Column) -> bool:
    """Whether it lies about a duration after the start, in the first row that has all three."""
    for row in columns.rows:
        if all(is_one_number(row.cells[column.position]) for column in (start, duration, offset)):
            start_seconds = _seconds(row.cells, start)
            duration_seconds = _seconds(row.cells, duration)
            offset_seconds = _seconds(row.cells, offset)
            mismatch = abs(start_seconds + duration_seconds - offset_seconds)
            return mismatch < duration_seconds / 2
    return _is_clock(columns, offset)


def _seconds(cells: list[str], column: Column) -> float:
    """The table's decimal mark is not known yet, so a comma is taken for one."""
    cell = cells[column.position].replace(",", ".")
    return parse_number(cell, ".") * column.scale


def _settle_unit_of_bounds(columns: Columns, kind: TableKind) -> None:
    """Bounds with no unit are in Hz, unless the format says kHz. If they are very low, it asks."""
    unitless = [role for role in ("low", "high") if role in columns and not columns[role].unit]
    cells = [cell for role in unitless for cell in columns.cells(columns[role])]
    numbers = [cell for cell in cells if is_one_number(cell)]
    if not numbers:
        return
    mark = columns.decimal_mark(NUMERIC_ROLES)
    top = max(parse_number(number, mark) for number in numbers)
    if has_bounds_in_khz(columns, kind):
        unit = "khz" if top <= _HIGHEST_TOP_KHZ else "hz"
        for role in unitless:
            columns.assume_unit(role, unit)
    elif "high" in unitless and 0 < top < _LOWEST_TOP_HZ:
        options = " ".join(columns[role].option(role, "kHz") for role in unitless)
        raise ValueError(
            f"its highest frequency may be {top:g} Hz or {top:g} kHz; add {options}, or the same "
            "with Hz"
        )
