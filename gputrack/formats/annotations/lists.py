"""Lists with no header: Audacity labels (start, end) and DTAG audits (cue, duration)."""

import re
from itertools import takewhile

from gputrack.formats.annotations.base import AUDIT_BOUNDS, Row, Table, at_line, checked
from gputrack.formats.text import decimal_mark, from_cell, is_number, number, split

_SEPARATORS = "\t; ,"


def read_list(lines: list[str], name: str, format: str | None, notes: list[str]) -> Table:
    separator = max(_SEPARATORS, key=lambda s: sum(_timed(_cells(line, s)) for line in lines))
    records = [(n, _cells(line, separator)) for n, line in enumerate(lines, 1)]
    records = [(line, cells) for line, cells in records if any(cells)]
    timed = [cells for _, cells in records if _timed(cells)]
    words = [line for line in lines if line.strip(" \t;,") and line.lstrip()[0] not in "%#"]
    if words and not timed and not any(separator == "\t" and is_number(c[0]) for _, c in records):
        raise ValueError(
            "it has neither rows that begin with two times in seconds, nor a header such as "
            f"start_s,end_s (it begins {words[0][:60]!r})"
        )
    bands = [cells[1:3] for _, cells in records if cells[0] == "\\"]
    mark = decimal_mark((c for cells in (*timed, *bands) for c in cells[:2]), separator)
    if format is None:
        above = list(takewhile(lambda cells: not _timed(cells), (cells for _, cells in records)))
        named = [cell for cell in above[-1] if cell] if above and timed else []
        if (
            separator != " "
            and len(named) >= max(2, sum(map(bool, timed[0] if timed else [])))
            and named[0][0] not in "%#"
        ):
            raise ValueError(
                f"its columns ({', '.join(named)}) are not known; name two start_s and end_s"
            )
        format = "audacity" if bands else _recognise(lines, timed, mark, name)
    if format == "dtag":
        return Table("a DTAG audit", "cue", _audit(lines, separator, mark, notes))
    return Table("Audacity labels", "joined", _audacity(records, separator, mark))


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split(None, 2) if separator == " " else split(line.strip(" "), separator)
    if separator == "\t" and not cells[0]:
        cells = cells[1:]
    elif (
        separator == " " and len(split(line.strip(), "\t")) > 2 and "" in split(line.strip(), "\t")
    ):
        cells = split(line.strip(), "\t")  # an empty cell must not close up
    return cells + [""] * (3 - len(cells))


def _timed(cells: list[str]) -> bool:
    return is_number(cells[0]) and is_number(cells[1].partition("%")[0])


def _recognise(lines: list[str], timed: list[list[str]], mark: str, name: str) -> str:
    """The second number is an end or a duration, and an end is never before its start."""
    precise = all(re.search(r"[.,]\d{6}$", cells[0]) for cells in timed)  # as Audacity writes
    if re.search(r"(\d[a-z]|^|[^a-z])aud(it)?s?(?![a-z])", name.lower()) and not precise:
        return "dtag"
    pairs = [(number(c[0], mark), number(c[1].partition("%")[0], mark)) for c in timed]
    falling = sum(second < first for first, second in pairs)
    commented = any(line.lstrip().startswith("%") for line in lines)
    if falling and (2 * falling >= len(pairs) or commented):
        if precise and not commented:
            raise ValueError(
                "it looks like Audacity labels, but some end before they start; "
                "if it is an audit, add --selections-format dtag"
            )
        return "dtag"
    return "dtag" if commented and len(pairs) < 3 else "audacity"


def _label(cells: list[str], separator: str) -> str:
    return from_cell(separator.join(cells).strip(separator + " "))


def _audit(lines: list[str], separator: str, mark: str, notes: list[str]) -> list[Row]:
    rows: list[Row] = []
    skipped = []
    for line, text in enumerate(lines, 1):
        cells = _cells(text.partition("%")[0], separator)
        if not _timed(cells):
            skipped += [str(line)] if cells[0][:1].isdigit() else []
        elif _label(cells[2:], separator).lower().partition(" ")[0] not in AUDIT_BOUNDS:
            with at_line(line):
                cue, duration = number(cells[0], mark), number(cells[1], mark)
                label = _label(cells[2:], separator)
                rows.append(checked(Row(len(rows) + 1, cue, cue + duration, label=label)))
    if skipped:
        notes.append(f"line(s) {', '.join(skipped[:12])} hold no cue and duration, and are skipped")
    return rows


def _audacity(records: list[tuple[int, list[str]]], separator: str, mark: str) -> list[Row]:
    rows: list[Row] = []
    banded = False
    for line, cells in records:
        with at_line(line):
            if cells[0] == "\\":
                if rows and not banded:
                    bounds = " ".join(cells[1:]).split() if separator == " " else cells[1:]
                    low, high = (number(cell or "-1", mark) for cell in [*bounds, "", ""][:2])
                    rows[-1], banded = checked(rows[-1]._replace(low_hz=low, high_hz=high)), True
            elif is_number(cells[0]) or (rows and cells[0][:1] not in ("#", "%")):
                start, is_span = number(cells[0], mark), is_number(cells[1])
                is_span |= any(cells[2:]) and separator != " "  # then an end must be there
                end = number(cells[1], mark) if is_span else start
                label = _label(cells[1 + is_span :], separator)
                rows.append(checked(Row(len(rows) + 1, start, end, label=label)))
                banded = False
    return rows
