"""Text as people and spreadsheets really save it."""

import codecs
import csv
import re
from collections.abc import Iterable
from math import isfinite

LARGEST_NUMBER = 1e14
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_GROUPING = re.compile(r"(?<=\d)[ '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[+-]?(\d+:){0,2}([0-9][0-9.,]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), False
    head = data[:200].rstrip(b"\0")
    if head.count(0) > len(head) // 3:
        little = head[1::2].count(0) > head[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be", errors="replace"), False
    try:
        return data.decode().lstrip("\N{ZERO WIDTH NO-BREAK SPACE}"), False
    except UnicodeDecodeError:
        text = data.decode("utf-8-sig", errors="replace")
        broken = text.count("\N{REPLACEMENT CHARACTER}")
        if len(re.findall(r"[^\0-\x7f]", text)) > 2 * broken:  # UTF-8 with a stray byte
            return text, False
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def lines_of(text: str) -> list[str]:
    return re.split(r"\r*\n|\r", text.rstrip("\x1a\0"))


def split(line: str, separator: str) -> list[str]:
    """Trimmed cells. Raven and Audacity do not quote, so a lone quote is text."""
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(
                csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            cells = [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in cells]
    return [cell.strip() for cell in cells]


def _bare(cell: str) -> str:
    return _GROUPING.sub("", cell.strip().lstrip("'").replace("\N{MINUS SIGN}", "-"))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_bare(cell)) is not None


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Which of point and comma a table's numbers use. Raises ValueError if they do not tell."""
    numbers = [_bare(cell) for cell in cells if is_number(cell)]
    doubtful = [n for n in numbers if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", n)]
    for number in set(numbers).difference(doubtful):
        if marks := re.findall("[.,]", number):
            repeated = marks.count(marks[-1]) > 1
            if (marks[-1] == ",") != repeated:
                return ","
    with_comma = [number for number in doubtful if "," in number]
    if not with_comma or any("." in number for number in numbers):
        return "."
    if separator == ";":
        return ","
    raise ValueError(f"the comma in {with_comma[0]} may mark decimals or thousands; use points")


def number(cell: str, mark: str) -> float:
    """Also reads h:mm:ss as seconds. Raises ValueError with a message for users."""
    text, other = _bare(cell), "," if mark == "." else "."
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?", text):
        text = text.replace(other, "")
    try:
        if not _NUMBER.fullmatch(text):
            raise ValueError
        value = 0.0
        for part in text.replace(",", ".").split(":"):
            value = 60 * value + float(part)
        if not isfinite(value) or abs(value) > LARGEST_NUMBER or (text[0] == "-" and ":" in text):
            raise ValueError
    except ValueError:
        raise ValueError(f"{cell[:40]!r} is not a number") from None
    return value


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    text = re.sub(r"[\t\r\n]+", " ", text)
    return f"'{text}" if text.lstrip().startswith(tuple('=+-@"')) else text


def from_cell(text: str) -> str:
    """Undo `as_cell`."""
    return text[1:] if re.match(r"""'\s*[=+\-@"]""", text) else text
