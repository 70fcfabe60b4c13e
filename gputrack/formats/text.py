"""Text as people and spreadsheets really save it: its encoding, lines, cells and numbers."""

import codecs
import csv
import re
from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple

LARGEST_NUMBER = 1e14  # a cell that holds more than this, of either sign, is refused
END_PADDING = "\x1a\0"  # DOS's end-of-file mark, and the zeros that fill up a block
LINE_END = re.compile(r"\r*\n|\r")

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BYTES_TESTED_FOR_UTF16 = 200
_NOT_ASCII = re.compile(r"[^\0-\x7f]")
_QUOTED_CELL = re.compile(r'^\s*"(.*)"\s*$')

# The space or the apostrophe in 1 500 or 1'500.
_DIGIT_GROUPING = re.compile(
    r"(?<=\d)[ '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))"
)
_NUMBER = re.compile(
    r"[+-]?"
    r"(\d+:){0,2}"  # hours and minutes
    r"([0-9][0-9.,]*|[.,][0-9]+)"  # digits, with points or commas
    r"([eE][+-]?[0-9]+)?"  # an exponent
)
# Such as 1,500, which may be one and a half or fifteen hundred.
_AMBIGUOUS_NUMBER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
# Numbers with a mark between their thousands, by the decimal mark: 1,500.25 and 1.500,25.
_WITH_THOUSANDS = {
    ".": re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_LETTERS_SHOWN = 40  # of a cell, in a message

_FORMULA_STARTS = ("=", "+", "-", "@", '"')
_ESCAPED_FORMULA = re.compile(r"""'\s*[=+\-@"]""")


class DecodedText(NamedTuple):
    text: str
    guessed: bool  # the bytes are not Unicode, and were taken for Windows-1252


def decode(data: bytes) -> DecodedText:
    """Read UTF-8, UTF-16 or UTF-32, or else Windows-1252. Bad bytes are replaced, not refused."""
    if encoding := _wide_encoding(data):
        return DecodedText(data.decode(encoding, errors="replace"), guessed=False)
    try:
        return DecodedText(data.decode().lstrip("\N{ZERO WIDTH NO-BREAK SPACE}"), guessed=False)
    except UnicodeDecodeError:
        return _decode_invalid_utf8(data)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the byte-order mark or the many zero bytes say so."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_BYTES_TESTED_FOR_UTF16].rstrip(b"\0")
    # In UTF-16, half the bytes of ASCII text are zero. A third leaves room for other letters.
    if head.count(0) <= len(head) // 3:
        return None
    zeros_come_second = head[1::2].count(0) > head[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _decode_invalid_utf8(data: bytes) -> DecodedText:
    """If most letters beyond ASCII are sound, it is UTF-8 with a few stray bytes."""
    text = data.decode("utf-8-sig", errors="replace")
    broken_letters = text.count("\N{REPLACEMENT CHARACTER}")
    sound_letters = len(_NOT_ASCII.findall(text)) - broken_letters
    if sound_letters > broken_letters:
        return DecodedText(text, guessed=False)
    western = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return DecodedText(western, guessed=True)


def lines_of(text: str) -> list[str]:
    """Split at the line endings of any system, even where a transfer has doubled their CR."""
    return LINE_END.split(text.rstrip(END_PADDING))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them."""
    cells = _split_quoted(line, separator) if '"' in line else line.split(separator)
    return [cell.strip() for cell in cells]


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return _parse_csv(line, separator)
    except csv.Error:
        # Raven and Audacity do not quote, so a lone quotation mark is part of the text.
        return [_QUOTED_CELL.sub(r"\1", cell) for cell in line.split(separator)]


def has_open_quote(line: str, separator: str) -> bool:
    """Whether the line ends within a quoted cell."""
    try:
        _parse_csv(line, separator)
    except csv.Error as error:
        return "end of data" in str(error)
    return False


def _parse_csv(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))


def _bare_number(cell: str) -> str:
    """Without a spreadsheet's leading apostrophe, typographic minus or spaces between digits."""
    text = cell.strip().lstrip("'").replace("\N{MINUS SIGN}", "-")
    return _DIGIT_GROUPING.sub("", text)


def is_number(cell: str) -> bool:
    """Whether it looks like a number or like h:mm:ss. `parse_number` may still refuse it."""
    return _NUMBER.fullmatch(_bare_number(cell)) is not None


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Which of "." and "," marks the decimals in a table.

    Parameters
    ----------
    cells
        Those to judge by. Any that are not numbers are ignored.
    separator
        What parts the table's cells. Semicolons go with decimal commas.

    Raises
    ------
    ValueError
        If the table has numbers such as 1,500, and nothing tells what their comma means.
    """
    numbers = [_bare_number(cell) for cell in cells if is_number(cell)]
    ambiguous = [number for number in numbers if _AMBIGUOUS_NUMBER.fullmatch(number)]
    unambiguous = set(numbers).difference(ambiguous)
    if any(map(_implies_decimal_comma, unambiguous)):
        return ","
    with_comma = [number for number in ambiguous if "," in number]
    if not with_comma or any("." in number for number in numbers):
        return "."
    if separator == ";":
        return ","
    raise ValueError(f"the comma in {with_comma[0]} may mark decimals or thousands; use points")


def _implies_decimal_comma(number: str) -> bool:
    """A number's last mark is its decimal mark, unless it is repeated, as in 1.500.000."""
    if number.rfind(",") > number.rfind("."):
        return number.count(",") == 1
    return number.count(".") > 1


def parse_number(cell: str, mark: str) -> float:
    """The value of a cell, in a table whose decimal mark is `mark`. h:mm:ss gives seconds.

    Raises ValueError, with a message for users, if the cell holds no number.
    """
    text = _bare_number(cell)
    if _WITH_THOUSANDS[mark].fullmatch(text):
        thousands_mark = "," if mark == "." else "."
        text = text.replace(thousands_mark, "")
    try:
        return _value_of(text)
    except ValueError:
        raise ValueError(f"{cell[:_LETTERS_SHOWN]!r} is not a number") from None


def _value_of(text: str) -> float:
    is_negative_time = text.startswith("-") and ":" in text
    if is_negative_time or not _NUMBER.fullmatch(text):
        raise ValueError
    value = 0.0
    for part in text.replace(",", ".").split(":"):
        value = 60 * value + float(part)
    if not isfinite(value) or abs(value) > LARGEST_NUMBER:
        raise ValueError
    return value


def as_cell(text: str) -> str:
    """The text on one line, behind an apostrophe if a spreadsheet would take it for a formula."""
    text = re.sub(r"[\t\r\n]+", " ", text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def from_cell(text: str) -> str:
    """Remove the apostrophe that `as_cell` adds."""
    return text[1:] if _ESCAPED_FORMULA.match(text) else text
