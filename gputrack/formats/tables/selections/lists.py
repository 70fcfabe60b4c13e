"""Lists with no header: Audacity labels (start, end) and DTAG audits (cue, duration)."""

import re
from itertools import takewhile
from typing import NamedTuple

from gputrack.formats.tables.account import COMMENT, NO_TIME, TITLE, Account
from gputrack.formats.tables.rows.cells import is_error, is_missing, is_one_number, is_time_of_day
from gputrack.formats.tables.rows.encodings import Text
from gputrack.formats.tables.rows.sheets import (
    BARE_SEPARATORS,
    COMMENT_SIGNS,
    SPACES,
    Line,
    Record,
    is_filled,
)
from gputrack.formats.tables.selections.base import (
    AUDIT,
    AUDIT_BOUND,
    Row,
    Source,
    Table,
    checked,
    is_audit_bound,
)
from gputrack.formats.tables.selections.sources import BIRDNET, is_birdnet_name
from gputrack.formats.tables.times.table_times import Habit
from gputrack.formats.text import decimal_mark, from_cell, is_number, number, split

BAND_SIGN = "\\"  # begins the line with the frequencies of the label above
_AUDACITY = Source("Audacity labels", Habit("joined"))
_OWN_AUDACITY = Source("gputrack's Audacity labels", Habit("joined", is_own=True), True)
_OWN_LABEL = re.compile(r"(lfc|hfc|whistle|f0) #\d+( |$)", re.IGNORECASE)
_AUDIT_NAME = re.compile(r"(\d[a-z]|^|[^a-z])aud(it)?s?(?![a-z])", re.IGNORECASE)
_SIX_DECIMALS = re.compile(r"[.,]\d{6}$")  # as Audacity writes
_FIELDS = 3  # two times and a label
_TELLING_ROWS = 3  # fewer durations may all exceed their cues by chance
_LETTERS_SHOWN = 60


class _List(NamedTuple):
    lines: list[Line]
    separator: str
    is_indented: bool  # its lines begin with a tab

    def cells(self, text: str) -> list[str]:
        """At least a start, an end and a label."""
        cells = self._split(text)
        return cells + [""] * (_FIELDS - len(cells))

    def _split(self, text: str) -> list[str]:
        if self.separator not in ("\t", SPACES):
            return split(text.strip(" "), self.separator)
        cells = split(text.strip(" "), "\t")
        if not cells[0] and (self.is_indented or any(cells[_FIELDS:])):
            cells = cells[1:]
        has_gap = len(cells) >= _FIELDS and not all(cells[:2])  # which must not close up
        return cells if self.separator == "\t" or has_gap else text.split(None, _FIELDS - 1)

    def records(self) -> list[Record]:
        return [Record(line.number, self.cells(line.text)) for line in self.lines]

    def label(self, cells: list[str]) -> str:
        return from_cell(self.separator.join(cells).strip(self.separator + " "))


def read_list(text: Text, name: str, format: str | None, account: Account) -> Table:
    listed = _list_of(text)
    records = listed.records()
    timed = [cells for _, cells in records if _is_timed(cells)]
    if not timed:
        _refuse_unless_points(listed, records)
    bands = [cells[1:] for _, cells in records if cells[0] == BAND_SIGN]
    numbers = (cell for cells in timed + bands for cell in cells[:2])
    mark = decimal_mark(numbers, listed.separator)
    if format is None:
        _refuse_unknown_header(listed, records, timed)
        format = "audacity" if bands else _recognise(listed, timed, mark, name)
    may_be_of_day = bool(timed) and all(is_time_of_day(cells[0]) for cells in timed)
    if format == "dtag":
        account.columns = "each row has a cue, a duration and a label"
        return Table(AUDIT, _audit(listed, mark, account), may_be_of_day)
    account.columns = "each row has a start, an end and a label"
    source = _AUDACITY
    if is_birdnet_name(name):
        source = BIRDNET
        records = list(map(_without_confidence, records))
    rows = _audacity(listed, records, mark, account)
    if any(_OWN_LABEL.match(row.label) for row in rows):
        source = _OWN_AUDACITY
    return Table(source, rows, may_be_of_day)


def _list_of(text: Text) -> _List:
    lines = [Line(number, line) for number, line in text.lines() if is_filled(line)]
    is_indented = sum(line.text.lstrip(" ").startswith("\t") for line in lines) > len(lines) / 2
    return max(
        (_List(lines, separator, is_indented) for separator in BARE_SEPARATORS),
        key=lambda listed: sum(_is_timed(listed.cells(line.text)) for line in lines),
    )


def _is_timed(cells: list[str]) -> bool:
    return is_one_number(cells[0]) and is_one_number(cells[1].partition("%")[0].strip())


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(COMMENT_SIGNS) and not is_error(cells[0])


def _refuse_unless_points(listed: _List, records: list[Record]) -> None:
    """Audacity's point labels may have just one time."""
    words = [line for line in listed.lines if not _is_comment(listed.cells(line.text))]
    if words and not any(is_one_number(cells[0]) for _, cells in records):
        raise ValueError(
            "it has neither rows that begin with two times in seconds, nor a header such as "
            f"start_s,end_s (it begins {words[0].text[:_LETTERS_SHOWN]!r}); name its columns "
            "with --column start=NAME --column end=NAME, or give their numbers"
        )


def _refuse_unknown_header(listed: _List, records: list[Record], timed: list[list[str]]) -> None:
    above = list(takewhile(lambda cells: not _is_timed(cells), (cells for _, cells in records)))
    if not above or not timed or listed.separator == SPACES or _is_comment(above[-1]):
        return
    names = [cell for cell in above[-1] if cell]
    is_row = any(is_number(cell) or is_error(cell) for cell in above[-1][:2])
    if not is_row and len(names) >= sum(map(bool, timed[0])):
        raise ValueError(
            f"its columns ({', '.join(names)}) are not known; name the times with --column "
            "start=NAME, and --column end=NAME or --column duration=NAME"
        )


def _recognise(listed: _List, timed: list[list[str]], mark: str, name: str) -> str:
    """The second number is an end or a duration, and an end is never before its start."""
    is_precise = all(_SIX_DECIMALS.search(cells[0]) for cells in timed)
    if _AUDIT_NAME.search(name) and not is_precise:
        return "dtag"
    falling = sum(
        number(cells[1].partition("%")[0], mark) < number(cells[0], mark) for cells in timed
    )
    is_commented = any(line.text.lstrip().startswith("%") for line in listed.lines)
    if falling and (falling >= len(timed) / 2 or is_commented):
        if is_precise and not is_commented:
            raise ValueError(
                "it looks like Audacity labels, but some end before they start; "
                "if it is an audit, add --selections-format dtag"
            )
        return "dtag"
    return "dtag" if is_commented and len(timed) < _TELLING_ROWS else "audacity"


def _audit(listed: _List, mark: str, account: Account) -> list[Row]:
    rows = []
    for line, text in listed.lines:
        cells = listed.cells(text.partition("%")[0])
        label = listed.label(cells[2:])
        if not any(cells) or _is_comment(cells):
            account.skip([line], COMMENT)
        elif not _is_timed(cells):
            is_row = all(is_missing(cell) or is_number(cell) for cell in cells[:2])
            account.skip([line], NO_TIME if is_row else "no cue and duration")
        elif is_audit_bound(label):
            account.skip([line], AUDIT_BOUND)
        else:
            with account.at_line(line):
                cue = number(cells[0], mark)
                rows.append(checked(Row(line, cue, cue + number(cells[1], mark), label=label)))
    return rows


def _without_confidence(record: Record) -> Record:
    """BirdNET puts it after the label."""
    *others, last = record.cells
    return record._replace(cells=others) if len(others) >= _FIELDS and is_number(last) else record


def _audacity(listed: _List, records: list[Record], mark: str, account: Account) -> list[Row]:
    rows: list[Row] = []
    awaits_band = False
    for line, cells in records:
        with account.at_line(line):
            if cells[0] == BAND_SIGN:
                if awaits_band:
                    rows[-1] = _with_band(rows[-1], listed, cells, mark)
                else:
                    account.skip([line], "frequencies that belong to no label")
                awaits_band = False
            elif _is_comment(cells):
                account.skip([line], COMMENT)
            elif _lacks_time(cells):
                account.skip([line], NO_TIME)
                awaits_band = False
            elif rows or is_number(cells[0]):
                rows.append(_label_row(listed, line, cells, mark))
                awaits_band = True
            else:
                account.skip([line], TITLE)
    return rows


def _lacks_time(cells: list[str]) -> bool:
    start, end, *label = cells
    if is_missing(start):
        return True
    # With nothing after it, the second cell is the text of a point label.
    return is_number(start) and (is_error(end) or (is_missing(end) and any(label)))


def _label_row(listed: _List, line: int, cells: list[str], mark: str) -> Row:
    start = number(cells[0], mark)
    has_end = is_number(cells[1]) or (any(cells[2:]) and listed.separator != SPACES)
    if not has_end:
        return Row(line, start, start, label=listed.label(cells[1:]))
    return checked(Row(line, start, number(cells[1], mark), label=listed.label(cells[2:])))


def _with_band(row: Row, listed: _List, cells: list[str], mark: str) -> Row:
    bounds = " ".join(cells[1:]).split() if listed.separator == SPACES else cells[1:]
    low, high = (None if is_missing(c) else number(c, mark) for c in [*bounds, "", ""][:2])
    return checked(row._replace(low_hz=low, high_hz=high))
