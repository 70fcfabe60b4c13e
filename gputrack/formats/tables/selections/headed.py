"""Tables of selections with a header, from Raven, R, Python, a detector or a spreadsheet."""

from collections.abc import Hashable, Sequence

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.options import Wishes
from gputrack.formats.tables.rows.cells import as_datetime, is_one_number, is_time_of_day
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.layout import find_by_header, find_by_rows
from gputrack.formats.tables.rows.sheets import Sheet
from gputrack.formats.tables.selections.base import SelectionRow, SelectionTable, TableKind
from gputrack.formats.tables.selections.columns import (
    ROLES,
    TIME_ROLES,
    is_header_of_selections,
    take_columns,
)
from gputrack.formats.tables.selections.kinds import (
    AUDIT,
    AUDIT_BOUND,
    BIRDNET,
    SECOND_LABEL,
    is_audit_bound,
    recognise,
)
from gputrack.formats.tables.selections.values import RowParser
from gputrack.formats.tables.times.axes import TimeAxes
from gputrack.formats.tables.times.table_times import TimeHabit


def find_sheet_of_selections(text: TableText, wishes: Wishes) -> Sheet | None:
    """The sheet below a known header, or None.

    If the user has chosen a column of times or of files, any rows with two times will do.
    """
    sheet = find_by_header(text, lambda names: is_header_of_selections(names, wishes))
    user_chose_columns = any(role in wishes for role in (*TIME_ROLES, "file"))
    if sheet is None and user_chose_columns:
        return find_by_rows(text, _has_two_times)
    return sheet


def _has_two_times(cells: list[str]) -> bool:
    times = [cell for cell in cells if is_one_number(cell) or as_datetime(cell)]
    return len(times) >= 2


def read_sheet(
    sheet: Sheet, table_name: str, wishes: Wishes, axes: TimeAxes, account: Account
) -> SelectionTable:
    """Read the rows of a sheet. Those that cannot be read become faults in the account.

    Raises ValueError if its columns cannot be told.
    """
    columns = Columns(sheet, list(sheet.records(account)), wishes)
    kind = recognise(columns, table_name)
    take_columns(columns, kind, axes.files, account)
    account.columns_used = columns.in_words([*ROLES, SECOND_LABEL])

    starts = columns.filled_cells(columns["start"])
    may_be_of_day = bool(starts) and all(map(is_time_of_day, starts))
    if starts and as_datetime(starts[0]):
        kind = kind._replace(habit=TimeHabit("clock"))

    rows = []
    for row in RowParser(columns, axes, account, may_be_of_day).rows():
        if reason := _why_no_sound(row, kind):
            account.skip([row.line], reason)
        else:
            rows.append(row)
    return SelectionTable(kind, _merge_views(rows, columns, account), may_be_of_day)


def _why_no_sound(row: SelectionRow, kind: TableKind) -> str | None:
    """The reason for skipping a row that only serves its program's bookkeeping."""
    if kind.name == AUDIT.name and is_audit_bound(row.label):
        return AUDIT_BOUND
    if kind.name == BIRDNET.name and row.label.lower() == "nocall":
        return "BirdNET's mark for a file with no call"
    return None


def _merge_views(
    rows: Sequence[SelectionRow], columns: Columns, account: Account
) -> list[SelectionRow]:
    """Keep one row of each selection, which Raven repeats for each of its views.

    A spectrogram's row is preferred, since a waveform's may lack the band.
    """
    spectrogram_lines = _lines_of_spectrograms(columns)
    kept: dict[Hashable, SelectionRow] = {}
    for row in rows:
        identity = _identity(row)
        if identity not in kept:
            kept[identity] = row
            continue
        earlier = kept[identity]
        preferred, dropped = (row, earlier) if row.line in spectrogram_lines else (earlier, row)
        kept[identity] = preferred._replace(label=preferred.label or dropped.label)
        account.skip([dropped.line], "the same selection again")
    return list(kept.values())


def _identity(row: SelectionRow) -> Hashable:
    """What the rows of one selection share. A row with no number shares it with none."""
    if row.number is None:
        return row.line
    return row.number, row.channel, row.start, row.end, row.file


def _lines_of_spectrograms(columns: Columns) -> set[int]:
    if "view" not in columns:
        return set()
    position = columns["view"].position
    return {row.line for row in columns.rows if "spectrogram" in row.cells[position].lower()}
