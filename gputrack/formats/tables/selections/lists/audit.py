"""DTAG audits: each line has a cue, a duration and a label."""

from gputrack.formats.tables.account import COMMENT, NO_TIME, Account
from gputrack.formats.tables.rows.cells import is_word
from gputrack.formats.tables.selections.base import SelectionRow, checked
from gputrack.formats.tables.selections.kinds import AUDIT_BOUND, is_audit_bound
from gputrack.formats.tables.selections.lists.entries import HeaderlessList, without_audit_comment
from gputrack.formats.text import parse_number


def read_audit(listed: HeaderlessList, mark: str, account: Account) -> list[SelectionRow]:
    """Its rows, with `mark` as the decimal mark. The account is told of every other line."""
    rows = []
    for line, text in listed.lines:
        entry = listed.entry(line, without_audit_comment(text))
        label = listed.label(entry.rest)
        if not any(entry.cells) or entry.is_comment:
            account.skip([line], COMMENT)
        elif not entry.is_timed:
            is_prose = is_word(entry.first) or is_word(entry.second)
            account.skip([line], "no cue and duration" if is_prose else NO_TIME)
        elif is_audit_bound(label):
            account.skip([line], AUDIT_BOUND)
        else:
            with account.catching_faults(line):
                cue = parse_number(entry.first, mark)
                duration = parse_number(entry.second, mark)
                rows.append(checked(SelectionRow(line, cue, cue + duration, label=label)))
    return rows
