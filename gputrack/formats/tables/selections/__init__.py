"""Annotation tables in: the spans of a recording that are to be tracked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from gputrack.errors import unknown
from gputrack.formats.tables.account import Account, reading
from gputrack.formats.tables.columns.file_column import vouch_for_names
from gputrack.formats.tables.options import TableOptions
from gputrack.formats.tables.rows.encodings import Text, text_of
from gputrack.formats.tables.selections.base import Row, Table
from gputrack.formats.tables.selections.columns import ROLES
from gputrack.formats.tables.selections.ebl import read_elements
from gputrack.formats.tables.selections.headed import find_sheet, read_sheet
from gputrack.formats.tables.selections.lists import read_list
from gputrack.formats.tables.selections.placing import numbered, on_timeline
from gputrack.formats.tables.selections.sources import CSV, RAVEN
from gputrack.formats.tables.times.axes import Axes
from gputrack.store.selection import Selection
from gputrack.store.timeline import Timeline
from gputrack.wording import some

FORMATS = ["raven", "csv", "audacity", "dtag"]
MOST_BYTES = 2**26
_HEADED = {"raven": RAVEN, "csv": CSV}


@dataclass(frozen=True)
class Selecting:
    table: Path
    format: str | None = None
    labels: tuple[str, ...] = ()
    label_column: str | None = None  # from here on, as in `TableOptions`
    columns: Sequence[str] = ()
    times_from: str | None = None
    encoding: str | None = None


def read_selections(asked: Selecting, timeline: Timeline, notes: list[str]) -> list[Selection]:
    """The first note that is added says how the table was read."""
    if asked.format not in (None, *FORMATS):
        raise unknown("selections format", str(asked.format), FORMATS)
    axes = Axes(timeline)
    with reading(asked.table, MOST_BYTES) as account:
        text = text_of(asked.table.read_bytes(), asked.encoding)
        table = _read(asked, text, axes, account)
        account.refuse_faults()
        account.refuse_if_no_times(len(table.rows))
        text.vouch_for((row.label for row in table.rows), account)
        vouch_for_names([row.file for row in table.rows], axes.files, text, account)
        rows = _labelled(numbered(table.rows, account), asked.labels, account)
        table = table._replace(rows=rows)
        selections = on_timeline(table, asked.table, axes, asked.times_from, account)
    summary = f"{table.source.kind}, with {len(selections):,} selection(s)"
    notes += account.notes(asked.table, summary)
    return selections


def _read(asked: Selecting, text: Text, axes: Axes, account: Account) -> Table:
    wishes = TableOptions(asked.columns, asked.label_column).wishes(ROLES)
    if table := read_elements(text, account):
        return table
    may_be_headed = asked.format is None or asked.format in _HEADED
    if may_be_headed and (sheet := find_sheet(text, wishes)):
        table = read_sheet(sheet, asked.table.name, wishes, axes, account)
        if asked.format and table.source in _HEADED.values():
            return table._replace(source=_HEADED[asked.format])
        return table
    if asked.format in _HEADED:
        raise ValueError("it has no header with a start and an end, such as start_s,end_s")
    if wishes:
        account.remarks.append("it has no header, so no column is chosen by name")
    return read_list(text, asked.table.name, asked.format, account)


def has_label(label: str, wanted: tuple[str, ...]) -> bool:
    """The whole label or its first word matches, in any letter case, with * for anything."""
    forms = {label.casefold(), *label.casefold().split()[:1]}
    patterns = [re.sub(r"[\[?]", r"[\g<0>]", one.strip().casefold()) for one in wanted]
    return any(fnmatchcase(form, pattern) for form in forms for pattern in patterns)


def _labelled(rows: list[Row], wanted: tuple[str, ...], account: Account) -> list[Row]:
    if not wanted or not rows:
        return rows
    labels = {row.label for row in rows}
    chosen = {label for label in labels if has_label(label, wanted)}
    if not chosen:
        raise ValueError(
            f"no row has the label {wanted[0]!r}; it has {some(sorted(map(repr, labels)))}"
        )
    for one in wanted:
        if not any(has_label(label, (one,)) for label in chosen):
            account.remarks.append(f"no row has the label {one!r}")
    account.skip((row.line for row in rows if row.label not in chosen), "another label")
    return [row for row in rows if row.label in chosen]
