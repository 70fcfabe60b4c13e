"""Audacity's labels: each line has a start, an end and a label, and the next may give its band."""

import re
from collections.abc import Sequence

from gputrack.formats.tables.account import COMMENT, NO_TIME, TITLE, Account
from gputrack.formats.tables.rows.cells import is_error, is_missing
from gputrack.formats.tables.rows.sheets import SPACES
from gputrack.formats.tables.selections.base import SelectionRow, checked
from gputrack.formats.tables.selections.lists.entries import HeaderlessList, ListEntry
from gputrack.formats.text import is_number, parse_number

_OWN_LABEL = re.compile(r"(lfc|hfc|whistle|f0) #\d+( |$)", re.IGNORECASE)  # such as "lfc #12"


def read_audacity(
    listed: HeaderlessList, entries: Sequence[ListEntry], mark: str, account: Account
) -> list[SelectionRow]:
    """The rows among a list's `entries`, with `mark` as the decimal mark.

    The account is told of every line that is neither a row nor a row's band.
    """
    rows: list[SelectionRow] = []
    awaits_band = False
    for entry in entries:
        with account.catching_faults(entry.line):
            if entry.is_band and awaits_band:
                rows[-1] = _with_band(rows[-1], listed, entry, mark)
                awaits_band = False
            elif entry.is_band:
                account.skip([entry.line], "frequencies that belong to no label")
            elif entry.is_comment:
                account.skip([entry.line], COMMENT)
            elif _lacks_time(entry):
                account.skip([entry.line], NO_TIME)
                awaits_band = False
            elif not rows and not is_number(entry.first):
                account.skip([entry.line], TITLE)
            else:
                rows.append(_parse_row(listed, entry, mark))
                awaits_band = True
    return rows


def is_own_label(label: str) -> bool:
    """Whether it is like those that gputrack exports for Audacity."""
    return _OWN_LABEL.match(label) is not None


def without_confidence(entry: ListEntry) -> ListEntry:
    """Drop the confidence that BirdNET writes after the label."""
    *label_cells, last = entry.rest
    if label_cells and is_number(last):
        return entry._replace(rest=label_cells)
    return entry


def _lacks_time(entry: ListEntry) -> bool:
    if is_missing(entry.first):
        return True
    if not is_number(entry.first):
        return False  # it is a title or a fault
    # With nothing after it, the second cell is no end but the text of a point label.
    has_blank_end = is_missing(entry.second) and any(entry.rest)
    return has_blank_end or is_error(entry.second)


def _parse_row(listed: HeaderlessList, entry: ListEntry, mark: str) -> SelectionRow:
    start = parse_number(entry.first, mark)
    # Where spaces are the separator, a third cell may only be the second word of a label.
    has_three_fields = any(entry.rest) and listed.separator != SPACES
    if is_number(entry.second) or has_three_fields:
        end = parse_number(entry.second, mark)
        return checked(SelectionRow(entry.line, start, end, label=listed.label(entry.rest)))
    point_label = listed.label([entry.second, *entry.rest])
    return SelectionRow(entry.line, start, start, label=point_label)


def _with_band(
    row: SelectionRow, listed: HeaderlessList, band: ListEntry, mark: str
) -> SelectionRow:
    bounds = [band.second, *band.rest]
    if listed.separator == SPACES:
        bounds = " ".join(bounds).split()  # the last cell holds all the rest of the line
    low, high, *_ = [*bounds, "", ""]
    return checked(row._replace(low_hz=_parse_bound(low, mark), high_hz=_parse_bound(high, mark)))


def _parse_bound(cell: str, mark: str) -> float | None:
    return None if is_missing(cell) else parse_number(cell, mark)
