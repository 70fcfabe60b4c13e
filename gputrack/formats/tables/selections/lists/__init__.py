"""Lists of selections with no header, and how Audacity's labels are told from a DTAG audit.

Both have two numbers and a label on each line. Audacity's second number is an end, and an audit's
is a duration.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.rows.cells import is_error, is_one_number, is_time_of_day
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.sheets import SPACES
from gputrack.formats.tables.selections.base import SelectionTable
from gputrack.formats.tables.selections.kinds import (
    AUDACITY,
    AUDIT,
    BIRDNET,
    OWN_AUDACITY,
    is_birdnet_name,
)
from gputrack.formats.tables.selections.lists.audacity import (
    is_own_label,
    read_audacity,
    without_confidence,
)
from gputrack.formats.tables.selections.lists.audit import read_audit
from gputrack.formats.tables.selections.lists.entries import (
    AUDIT_COMMENT_SIGN,
    HeaderlessList,
    ListEntry,
    list_of,
)
from gputrack.formats.text import decimal_mark, is_number, parse_number

# "aud" or "audit" as a word of its own, or after a tag's name, as in gg10_266aaud.txt.
_AUDIT_NAME = re.compile(r"(\d[a-z]|^|[^a-z])aud(it)?s?(?![a-z])", re.IGNORECASE)
_SIX_DECIMALS = re.compile(r"[.,]\d{6}$")  # as Audacity writes its times
_FEWEST_TELLING_ROWS = 3  # in fewer rows, an audit's durations may all exceed their cues by chance
_LETTERS_SHOWN = 60  # of a line, in a message


def read_list(
    text: TableText, table_name: str, format: str | None, account: Account
) -> SelectionTable:
    """Read a list as `format`: "audacity", "dtag", or None to tell which it is.

    Raises ValueError if it is neither. Rows that cannot be read become faults in the account.
    """
    listed = list_of(text)
    entries = listed.entries()
    timed = [entry for entry in entries if entry.is_timed]
    bands = [entry for entry in entries if entry.is_band]
    if not timed:
        _refuse_unless_points(listed, entries)
    mark = _decimal_mark_of(timed, bands, listed.separator)
    may_be_of_day = bool(timed) and all(is_time_of_day(entry.first) for entry in timed)

    if format is None:
        _refuse_unknown_header(entries, timed, listed.separator)
        is_audit = not bands and _looks_like_audit(listed, timed, mark, table_name)
    else:
        is_audit = format == "dtag"
    if is_audit:
        account.columns_used = "each row has a cue, a duration and a label"
        return SelectionTable(AUDIT, read_audit(listed, mark, account), may_be_of_day)

    account.columns_used = "each row has a start, an end and a label"
    kind = AUDACITY
    if is_birdnet_name(table_name):
        kind = BIRDNET
        entries = [without_confidence(entry) for entry in entries]
    rows = read_audacity(listed, entries, mark, account)
    if any(is_own_label(row.label) for row in rows):
        kind = OWN_AUDACITY
    return SelectionTable(kind, rows, may_be_of_day)


def _decimal_mark_of(timed: Sequence[ListEntry], bands: Sequence[ListEntry], separator: str) -> str:
    times = [cell for entry in timed for cell in (entry.first, entry.second)]
    frequencies = [cell for band in bands for cell in (band.second, band.rest[0])]
    return decimal_mark(times + frequencies, separator)


def _refuse_unless_points(listed: HeaderlessList, entries: Sequence[ListEntry]) -> None:
    """Refuse a list in which no line has two times, unless it has point labels, with one."""
    if any(is_one_number(entry.first) for entry in entries):
        return
    for line, entry in zip(listed.lines, entries, strict=True):
        if not entry.is_comment:
            raise ValueError(
                "it has neither rows that begin with two times in seconds, nor a header such as "
                f"start_s,end_s (it begins {line.text[:_LETTERS_SHOWN]!r}); name its columns "
                "with --column start=NAME --column end=NAME, or give their numbers"
            )


def _refuse_unknown_header(
    entries: Sequence[ListEntry], timed: Sequence[ListEntry], separator: str
) -> None:
    """Refuse a list whose rows stand under a header, as its columns could then mean anything."""
    above_rows = list(takewhile(lambda entry: not entry.is_timed, entries))
    if not above_rows or not timed or separator == SPACES:
        return
    heading = above_rows[-1]
    is_flawed_row = any(
        is_number(cell) or is_error(cell) for cell in (heading.first, heading.second)
    )
    if heading.is_comment or is_flawed_row:
        return
    names = [cell for cell in heading.cells if cell]
    first_values = [cell for cell in timed[0].cells if cell]
    if len(names) >= len(first_values):
        raise ValueError(
            f"its columns ({', '.join(names)}) are not known; name the times with --column "
            "start=NAME, and --column end=NAME or --column duration=NAME"
        )


def _looks_like_audit(
    listed: HeaderlessList, timed: Sequence[ListEntry], mark: str, table_name: str
) -> bool:
    """The chief sign is a second number below the first, which an end cannot be."""
    has_audacity_decimals = all(_SIX_DECIMALS.search(entry.first) for entry in timed)
    if _AUDIT_NAME.search(table_name) and not has_audacity_decimals:
        return True
    falling_count = sum(
        parse_number(entry.second_without_comment, mark) < parse_number(entry.first, mark)
        for entry in timed
    )
    if any(line.text.lstrip().startswith(AUDIT_COMMENT_SIGN) for line in listed.lines):
        return falling_count > 0 or len(timed) < _FEWEST_TELLING_ROWS
    mostly_falls = falling_count > 0 and falling_count >= len(timed) / 2
    if mostly_falls and has_audacity_decimals:
        raise ValueError(
            "it looks like Audacity labels, but some end before they start; "
            "if it is an audit, add --selections-format dtag"
        )
    return mostly_falls
