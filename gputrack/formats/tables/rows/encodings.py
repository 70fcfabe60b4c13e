"""From a table's bytes to lines of text, without guessing silently at a code page."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gputrack.formats.tables.account import Account
from gputrack.formats.text import END_PADDING, LINE_END, decode, lines_of

# UTF-32's little-endian mark begins with that of UTF-16, so it needs no entry.
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_SPREADSHEET_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # of .xlsx or .ods, and of .xls
_BLOCK_CHARACTERS = 2**18  # about so many are split into lines at once
_LETTERS_SHOWN = 40  # of a word, in a message
_LOST_LETTER = "\N{REPLACEMENT CHARACTER}"

# The letter of each byte in Windows-1252. Its five unused bytes stand for themselves, so that a
# word can be turned back into bytes and tried in other code pages.
_WESTERN_LETTERS = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)
_OTHER_CODE_PAGES = ("cp1251", "cp1250", "cp1253", "cp932", "gbk", "cp949", "mac-roman", "cp850")
_ACCENTED = r"[\xc0-\xd6\xd8-\xf6\xf8-\xff]"
_RARE_SIGN = r"[\x80-\x9f\u0192\u201a\u02c6\u02dc\u2020\u2021\xa4\xa6\xa8\xac\xaf\xb8]"
# What other code pages look like when read as Windows-1252, and Western text does not.
_NOT_WESTERN = re.compile(
    "|".join(
        [
            _RARE_SIGN,
            r"[^\0-\x7f\xa0]{4}",  # a run with no plain letter
            rf"(?<![a-zA-Z\xc0-\xff]){_ACCENTED}{{2,}}(?![a-zA-Z\xc0-\xff])",  # a word of accents
            r"[\xa1-\xa9\xb1-\xb3\xb6\xb9\xbc-\xbe][\xa1-\xff]",  # half of a two-byte letter
            r"[\xc0-\xff][\xa1-\xa9\xb1\xb6\xb9\xbc-\xbf]",  # the other half of one
            r"[a-z][\xa1-\xa5\xb3\xb9\xbe\xbf\u201e\u2030][a-z]",  # a sign within a word
            r"[a-z]{2}[\u0160\u017d\u0178]",  # a capital within a word
        ]
    )
)


class TableText(NamedTuple):
    """The whole text of a table, and how far its letters can be trusted."""

    content: str
    guessed: bool = False  # it is not Unicode, and is taken for Windows-1252
    damaged: bool = False  # it is Unicode but for some bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, from 1, and its text.

        They are split a block at a time, as a list of them all takes many times the file's size.
        """
        content = self.content
        start = 0
        first_line = 1
        while start < len(content):
            line_end = LINE_END.search(content, start + _BLOCK_CHARACTERS)
            if line_end is None:
                yield from enumerate(lines_of(content[start:]), first_line)
                return
            block = lines_of(content[start : line_end.start()])
            if content[line_end.start() - 1] == "\r":
                block.pop()  # the block stops within a line's ending, which adds an empty line
            yield from enumerate(block, first_line)
            first_line += len(block)
            start = line_end.end()

    def check_encoding(self, words: Iterable[str], account: Account) -> None:
        """Raise ValueError if any of these words look garbled, and remark on a guessed encoding.

        Pass only the words that will be used, as garbled text elsewhere does no harm.
        """
        beyond_ascii = [word for word in dict.fromkeys(words) if not word.isascii()]
        for word in beyond_ascii:
            self._refuse_if_garbled(word)
        is_remarked = any(remark.startswith("it is not UTF-8") for remark in account.remarks)
        if self.guessed and beyond_ascii and not is_remarked:
            account.remarks.append(
                f"it is not UTF-8, so it is read as Windows-1252, which gives {beyond_ascii[0]!r}; "
                "if that is wrong, add --encoding"
            )

    def _refuse_if_garbled(self, word: str) -> None:
        if self.damaged and _LOST_LETTER in word:
            raise ValueError(
                f"{word!r} holds bytes that are not UTF-8; save the table as UTF-8, or name "
                "its code page with --encoding"
            )
        if self.guessed and _NOT_WESTERN.search(word):
            raise ValueError(
                f"it is not UTF-8, and does not say its code page: {_in_each_code_page(word)}; "
                "save it as UTF-8, or name the right one with --encoding"
            )


def text_of(data: bytes, encoding: str | None) -> TableText:
    """Decode a table, in the user's `encoding` if there is one and no byte-order mark.

    Raises ValueError if the table is empty, is not text, or is not in that encoding.
    """
    if encoding and not data.startswith(_BYTE_ORDER_MARKS):
        text = _decode_as_told(data, encoding)
    else:
        text = _decode_as_found(data)
    content = text.content.rstrip(END_PADDING)
    if data.startswith(_SPREADSHEET_SIGNATURES) or "\0" in content:
        raise ValueError("it is not text; save it as CSV or as tab-separated text")
    if not content or content.isspace():
        raise ValueError("it is empty; save it again")
    return text._replace(content=content)


def _decode_as_told(data: bytes, encoding: str) -> TableText:
    try:
        return TableText(data.decode(encoding))
    except LookupError:
        raise ValueError(
            f"the encoding {encoding!r} is not known; try utf-8, cp1252, cp1251 or shift-jis"
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not in {encoding}; give another --encoding") from None


def _decode_as_found(data: bytes) -> TableText:
    content, guessed = decode(data)
    if guessed:
        # `decode` has replaced the unused bytes of Windows-1252, which are kept this way.
        byte_for_byte = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        return TableText(byte_for_byte.translate(_WESTERN_LETTERS), guessed=True)
    has_lost_letters = _LOST_LETTER in content and _LOST_LETTER.encode() not in data
    return TableText(content, damaged=has_lost_letters)


def _in_each_code_page(word: str) -> str:
    """What the word's bytes spell in the common code pages, for the user to choose from."""
    data = bytes(map(_WESTERN_LETTERS.index, word))
    page_by_spelling: dict[str, str] = {}
    for page in ("cp1252", *_OTHER_CODE_PAGES):
        with suppress(UnicodeDecodeError):
            page_by_spelling.setdefault(data.decode(page), page)
    return ", ".join(
        f"{page} gives {spelling[:_LETTERS_SHOWN]!r}" for spelling, page in page_by_spelling.items()
    )
