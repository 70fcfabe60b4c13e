"""Reading a table of selections: the spans of a recording that are to be tracked.

`ebl`, `headed` and `lists` each read one family of formats into a `SelectionTable`, whose rows
`placing` then puts on the timeline.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from gputrack.errors import unknown
from gputrack.formats.tables.account import Account, open_account
from gputrack.formats.tables.columns.file_column import check_encoding_of_names
from gputrack.formats.tables.options import TableOptions
from gputrack.formats.tables.rows.encodings import TableText, text_of
from gputrack.formats.tables.selections.base import SelectionRow, SelectionTable
from gputrack.formats.tables.selections.columns import ROLES
from gputrack.formats.tables.selections.ebl import read_elements
from gputrack.formats.tables.selections.headed import find_sheet_of_selections, read_sheet
from gputrack.formats.tables.selections.kinds import CSV, RAVEN
from gputrack.formats.tables.selections.lists import read_list
from gputrack.formats.tables.selections.placing import numbered, place_selections
from gputrack.formats.tables.times.axes import TimeAxes
from gputrack.store.selection import Selection
from gputrack.store.timeline import Timeline
from gputrack.wording import some

FORMATS = ["raven", "csv", "audacity", "dtag"]
MOST_BYTES = 2**26  # of a table of selections or of labels: 64 MB
_HEADED_FORMATS = {"raven": RAVEN, "csv": CSV}


@dataclass(frozen=True)
class Selecting:
    """A table of selections, and what the user has said of it.

    Attributes
    ----------
    table
        Its path.
    format
        One of FORMATS, or None to tell it from the table.
    labels
        If there are any, only the rows that match one by `has_label` are kept.
    label_column, columns, times_from, encoding
        As in `TableOptions`.
    """

    table: Path
    format: str | None = None
    labels: tuple[str, ...] = ()
    label_column: str | None = None
    columns: Sequence[str] = ()
    times_from: str | None = None
    encoding: str | None = None


def read_selections(asked: Selecting, timeline: Timeline, notes: list[str]) -> list[Selection]:
    """Read a table of selections, and place them on a recording's timeline.

    Parameters
    ----------
    asked
        The table, and how to read it.
    timeline
        That of the recording which the table is about.
    notes
        Notes for the user are added to this. The first says how the table was read.

    Returns
    -------
    list of Selection
        Those that hold any audio, in the table's order.

    Raises
    ------
    GputrackError
        If the table cannot be read, or could be read in two ways.
    """
    if asked.format not in (None, *FORMATS):
        raise unknown("selections format", str(asked.format), FORMATS)
    axes = TimeAxes(timeline)
    with open_account(asked.table, MOST_BYTES) as account:
        text = text_of(asked.table.read_bytes(), asked.encoding)
        table = _read_any_format(asked, text, axes, account)
        account.refuse_faults()
        account.refuse_if_no_times(len(table.rows))
        text.check_encoding((row.label for row in table.rows), account)
        check_encoding_of_names([row.file for row in table.rows], axes.files, text, account)

        # Rows are numbered first, so that choosing labels does not change their numbers.
        rows = numbered(table.rows, account)
        table = table._replace(rows=_with_wanted_labels(rows, asked.labels, account))
        selections = place_selections(table, asked.table, axes, asked.times_from, account)
    summary = f"{table.kind.name}, with {len(selections):,} selection(s)"
    notes += account.notes(asked.table, summary)
    return selections


def _read_any_format(
    asked: Selecting, text: TableText, axes: TimeAxes, account: Account
) -> SelectionTable:
    wishes = TableOptions(asked.columns, asked.label_column).wishes(ROLES)
    if masks := read_elements(text, account):
        return masks

    may_be_headed = asked.format is None or asked.format in _HEADED_FORMATS
    sheet = find_sheet_of_selections(text, wishes) if may_be_headed else None
    if sheet:
        table = read_sheet(sheet, asked.table.name, wishes, axes, account)
        # The user's format chooses between Raven and CSV. It overrules no other program's table.
        if asked.format and table.kind in _HEADED_FORMATS.values():
            return table._replace(kind=_HEADED_FORMATS[asked.format])
        return table

    if asked.format in _HEADED_FORMATS:
        raise ValueError("it has no header with a start and an end, such as start_s,end_s")
    if wishes:
        account.remarks.append("it has no header, so no column is chosen by name")
    return read_list(text, asked.table.name, asked.format, account)


def has_label(label: str, wanted: tuple[str, ...]) -> bool:
    """Whether a label, or its first word, is among the wanted ones.

    Letter case does not count, and * in a wanted label stands for anything.
    """
    whole = label.casefold()
    first_word = whole.split()[:1]
    patterns = [_as_pattern(wanted_label) for wanted_label in wanted]
    return any(fnmatchcase(form, pattern) for form in {whole, *first_word} for pattern in patterns)


def _as_pattern(wanted_label: str) -> str:
    """For fnmatch, with its other wildcards, [ and ?, made to stand for themselves."""
    return re.sub(r"[\[?]", r"[\g<0>]", wanted_label.strip().casefold())


def _with_wanted_labels(
    rows: list[SelectionRow], wanted: tuple[str, ...], account: Account
) -> list[SelectionRow]:
    if not wanted or not rows:
        return rows
    labels = {row.label for row in rows}
    chosen = {label for label in labels if has_label(label, wanted)}
    if not chosen:
        present = some(sorted(map(repr, labels)))
        raise ValueError(f"no row has the label {wanted[0]!r}; it has {present}")
    for wanted_label in wanted:
        if not any(has_label(label, (wanted_label,)) for label in chosen):
            account.remarks.append(f"no row has the label {wanted_label!r}")
    account.skip((row.line for row in rows if row.label not in chosen), "another label")
    return [row for row in rows if row.label in chosen]
