"""From lines to rows of cells, once a table's separator and header are known."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from gputrack.formats.tables.account import COMMENT, TITLE, Account
from gputrack.formats.tables.columns.files import is_audio_name
from gputrack.formats.tables.rows.cells import is_error
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.text import has_open_quote, is_number, split

SPACES = " "  # as a separator, this stands for any run of white space
COMMENT_SIGNS = ("#", "%")
_MOST_BREAKS_IN_A_ROW = 20  # line breaks within quoted cells; after more, a quote was left open

# One cell of a line that is parted by spaces.
_SPACED_CELL = re.compile(
    r'"((?:[^"\\]|\\.|"")*)"(?!\S)'  # quoted text, which may hold spaces
    r"|(\S+(?: [(\[]\w+[)\]](?!\S))?)"  # or a word, with any unit after it, as in Time (s)
)


class Record(NamedTuple):
    """One row of a sheet, as text."""

    line: int
    cells: list[str]  # as many as the sheet has names


@dataclass(frozen=True)
class Sheet:
    """A table whose layout is known. The functions of `layout` find one."""

    text: TableText
    separator: str
    names: list[str]  # of its columns; all empty if it has no header
    first_line: int  # that of its header, or else of its first row

    @property
    def is_headed(self) -> bool:
        return any(self.names)

    @property
    def first_row_line(self) -> int:
        """The line from which on there may be rows."""
        return self.first_line + 1 if self.is_headed else self.first_line

    def records(self, account: Account) -> Iterator[Record]:
        """Its rows. The account is told of titles, comments and repeated headers.

        Raises ValueError at a row that has too many cells, or a quote that is never closed.
        """
        width = len(self.names)
        header = [name for name in self.names if name]
        first_row_line = self.first_row_line
        lines = self.text.lines()
        for line, text in lines:
            if line < first_row_line:
                if line < self.first_line and is_filled(text):
                    account.skip([line], TITLE)
                continue
            if '"' in text:
                text = self._with_continuation(line, text, lines)
            cells = cells_of(text, self.separator)
            if not any(cells):
                continue
            may_be_header = bool(header) and header[-1] in cells  # quicker than the full test
            if cells[0].startswith(COMMENT_SIGNS) and self._is_comment(cells):
                account.skip([line], COMMENT)
            elif may_be_header and header == [cell for cell in cells if cell]:
                account.skip([line], "the header again")
            elif len(cells) == width:
                yield Record(line, cells)
            else:
                yield Record(line, self._fitted_to_width(line, cells))

    def _fitted_to_width(self, line: int, cells: list[str]) -> list[str]:
        width = len(self.names)
        if any(cells[width:]):
            model = "the header" if self.is_headed else "the first row"
            raise ValueError(
                f"line {line} has {len(cells)} cells, and {model} {width}; "
                f"quote the cells that hold {self.separator!r}"
            )
        padded = cells + [""] * width
        return padded[:width]

    def _is_comment(self, cells: list[str]) -> bool:
        """Whether a row that begins with a comment's sign is one.

        A spreadsheet's error, a file's name or a label such as #3 may begin so too.
        """
        first = cells[0]
        if is_error(first) or is_audio_name(first):
            return False
        sign_touches_text = bool(first[1:2].strip())
        begins_with_label = sign_touches_text and self.is_headed and any(map(is_number, cells))
        return not begins_with_label

    def _with_continuation(self, line: int, text: str, lines: Iterator[tuple[int, str]]) -> str:
        """Join on the next of `lines` while a quoted cell, which holds a line break, is open."""
        if self.separator in ("\t", SPACES):
            return text  # Raven quotes nothing, so in its tables a quote may well stay open
        following = (later_text for _, later_text in islice(lines, _MOST_BREAKS_IN_A_ROW))
        while has_open_quote(text, self.separator):
            continuation = next(following, None)
            if continuation is None:
                raise ValueError(f"line {line}: a quotation mark is never closed; close it")
            text = f"{text} {continuation}"
        return text


def is_filled(text: str) -> bool:
    """Whether a line holds more than the separators and quotes of an empty row."""
    return bool(text.strip().strip(' \t;,|"'))


def cells_of(text: str, separator: str) -> list[str]:
    """The cells of a line. Unlike `split`, it takes SPACES as a separator."""
    if separator != SPACES:
        return split(text, separator)
    if '"' in text or "(" in text or "[" in text:
        return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(text)]
    return text.split()
