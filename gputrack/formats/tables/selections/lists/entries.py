"""The lines of a list with no header, split into two numbers and a label."""

from typing import NamedTuple

from gputrack.formats.tables.rows.cells import is_error, is_one_number
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.layout import HEADERLESS_SEPARATORS, NumberedLine
from gputrack.formats.tables.rows.sheets import COMMENT_SIGNS, SPACES, is_filled
from gputrack.formats.text import from_cell, split

BAND_SIGN = "\\"  # in Audacity's labels, it begins a line with the band of the label above
AUDIT_COMMENT_SIGN = "%"  # in an audit, it begins a comment anywhere in a line
_FIELDS = 3  # two numbers and a label


class ListEntry(NamedTuple):
    """The cells of one line. Those that the line lacks are empty."""

    line: int
    first: str  # usually a start or a cue
    second: str  # usually an end or a duration
    rest: list[str]  # at least one cell; a label is several if it holds the separator

    @property
    def cells(self) -> list[str]:
        return [self.first, self.second, *self.rest]

    @property
    def second_without_comment(self) -> str:
        return without_audit_comment(self.second)

    @property
    def is_timed(self) -> bool:
        """Whether it begins with two numbers."""
        return is_one_number(self.first) and is_one_number(self.second_without_comment.strip())

    @property
    def is_comment(self) -> bool:
        return self.first.startswith(COMMENT_SIGNS) and not is_error(self.first)

    @property
    def is_band(self) -> bool:
        return self.first == BAND_SIGN


class HeaderlessList(NamedTuple):
    """The filled lines of a list, and how to split them."""

    lines: list[NumberedLine]
    separator: str
    is_indented: bool  # most of its lines begin with a tab

    def entries(self) -> list[ListEntry]:
        """One for each line."""
        return [self.entry(line.number, line.text) for line in self.lines]

    def entry(self, line: int, text: str) -> ListEntry:
        cells = self._split(text)
        first, second, *rest = cells + [""] * (_FIELDS - len(cells))
        return ListEntry(line, first, second, rest)

    def label(self, cells: list[str]) -> str:
        """Put together a label that was split, because it holds the separator."""
        return from_cell(self.separator.join(cells).strip(self.separator + " "))

    def _split(self, text: str) -> list[str]:
        if self.separator not in ("\t", SPACES):
            return split(text.strip(" "), self.separator)
        cells = split(text.strip(" "), "\t")
        # A leading tab may be an indent, or it may follow a start that is blank.
        has_indent = not cells[0] and (self.is_indented or any(cells[_FIELDS:]))
        if has_indent:
            cells = cells[1:]
        # Splitting at white space would close up a blank time, and move the later cells.
        has_blank_time = len(cells) >= _FIELDS and not all(cells[:2])
        if self.separator == "\t" or has_blank_time:
            return cells
        return text.split(maxsplit=_FIELDS - 1)


def list_of(text: TableText) -> HeaderlessList:
    """The text as a list, with the separator by which most lines begin with two numbers."""
    lines = [NumberedLine(number, line) for number, line in text.lines() if is_filled(line)]
    indented_count = sum(line.text.lstrip(" ").startswith("\t") for line in lines)
    is_indented = indented_count > len(lines) / 2

    def timed_count(candidate: HeaderlessList) -> int:
        return sum(candidate.entry(line.number, line.text).is_timed for line in lines)

    candidates = (
        HeaderlessList(lines, separator, is_indented) for separator in HEADERLESS_SEPARATORS
    )
    return max(candidates, key=timed_count)


def without_audit_comment(text: str) -> str:
    before_comment, _, _ = text.partition(AUDIT_COMMENT_SIGN)
    return before_comment
