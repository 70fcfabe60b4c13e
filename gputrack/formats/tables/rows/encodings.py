"""From bytes to lines of text, without guessing silently at a code page."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gputrack.formats.tables.account import Account
from gputrack.formats.text import decode, lines_of

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_SPREADSHEETS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_BLOCK = 2**18  # characters that are split into lines at once
_LINE_END = re.compile(r"\r*\n|\r")
_LETTERS_SHOWN = 40
_LOST = "\N{REPLACEMENT CHARACTER}"

# Windows-1252, with its five unused bytes kept, so that the bytes can be had back.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_OTHER_PAGES = ("cp1251", "cp1250", "cp1253", "cp932", "gbk", "cp949", "mac-roman", "cp850")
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
            r"[\xc0-\xff][\xa1-\xa9\xb1\xb6\xb9\xbc-\xbf]",  # its other half
            r"[a-z][\xa1-\xa5\xb3\xb9\xbe\xbf\u201e\u2030][a-z]",  # a sign within a word
            r"[a-z]{2}[\u0160\u017d\u0178]",  # a capital within one
        ]
    )
)


class Text(NamedTuple):
    content: str
    guessed: bool = False  # it is not Unicode, and is taken for Windows-1252
    damaged: bool = False  # it is Unicode but for some bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        """With their numbers. A list of them all would take many times the file's size."""
        start = 0
        number = 1
        while start < len(self.content):
            ending = _LINE_END.search(self.content, start + _BLOCK)
            block = lines_of(self.content[start : ending.start() if ending else None])
            if ending and self.content[ending.start() - 1] == "\r":
                block.pop()  # the search began within a line's ending
            yield from enumerate(block, number)
            number += len(block)
            start = ending.end() if ending else len(self.content)

    def vouch_for(self, words: Iterable[str], account: Account) -> None:
        """Refuses if any of these, which are to be used, may be garbled."""
        doubtful = [word for word in dict.fromkeys(words) if not word.isascii()]
        for word in doubtful:
            if self.damaged and _LOST in word:
                raise ValueError(
                    f"{word!r} holds bytes that are not UTF-8; save the table as UTF-8, or name "
                    "its code page with --encoding"
                )
            if self.guessed and _NOT_WESTERN.search(word):
                raise ValueError(
                    f"it is not UTF-8, and does not say its code page: {_readings(word)}; "
                    "save it as UTF-8, or name the right one with --encoding"
                )
        is_said = any(remark.startswith("it is not UTF-8") for remark in account.remarks)
        if self.guessed and doubtful and not is_said:
            account.remarks.append(
                f"it is not UTF-8, so it is read as Windows-1252, which gives {doubtful[0]!r}; "
                "if that is wrong, add --encoding"
            )


def text_of(data: bytes, encoding: str | None) -> Text:
    text = _as_told(data, encoding) if encoding and not data.startswith(_MARKS) else _as_found(data)
    content = text.content.rstrip("\x1a\0")
    if data.startswith(_SPREADSHEETS) or "\0" in content:
        raise ValueError("it is not text; save it as CSV or as tab-separated text")
    if not content or content.isspace():
        raise ValueError("it is empty; save it again")
    return text._replace(content=content)


def _as_told(data: bytes, encoding: str) -> Text:
    try:
        return Text(data.decode(encoding))
    except LookupError:
        raise ValueError(
            f"the encoding {encoding!r} is not known; try utf-8, cp1252, cp1251 or shift-jis"
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not in {encoding}; give another --encoding") from None


def _as_found(data: bytes) -> Text:
    content, guessed = decode(data)
    if guessed:
        latin = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        return Text(latin.translate(_WESTERN), guessed=True)
    return Text(content, damaged=_LOST in content and _LOST.encode() not in data)


def _readings(word: str) -> str:
    data = bytes(map(_WESTERN.index, word))
    pages: dict[str, str] = {}
    for page in ("cp1252", *_OTHER_PAGES):
        with suppress(UnicodeDecodeError):
            pages.setdefault(data.decode(page), page)
    return ", ".join(f"{page} gives {text[:_LETTERS_SHOWN]!r}" for text, page in pages.items())
