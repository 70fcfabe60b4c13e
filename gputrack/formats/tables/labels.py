"""Known call types: from a table of labels, or from the names of clips."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from gputrack.formats.tables.account import Account, reading
from gputrack.formats.tables.columns.file_column import file_names, vouch_for_names
from gputrack.formats.tables.columns.files import FileNames, is_audio_name
from gputrack.formats.tables.columns.label_column import (
    headed_as_labels,
    is_circumstance,
    take_label,
    unexplained,
)
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.options import TableOptions, Wishes, names_role
from gputrack.formats.tables.rows.cells import as_label, is_error, is_missing
from gputrack.formats.tables.rows.encodings import Text, text_of
from gputrack.formats.tables.rows.sheets import Sheet, find_header, find_rows
from gputrack.formats.tables.selections import MOST_BYTES
from gputrack.formats.tables.selections.columns import names_a_span
from gputrack.formats.text import from_cell
from gputrack.wording import some

ROLES = ("name", "label")
_CALL = re.compile(r"(?:call )?0*([0-9]+)(?:[.,]0+)?", re.IGNORECASE)


def label_of(clip: Path, catalogue: Path) -> str:
    """Its subfolder, or else its name without a final number: S19_03.wav is an S19."""
    folder, *deeper = clip.relative_to(catalogue).parts or [clip.name]
    return folder if deeper else re.sub(r"[-_ ]\d+$", "", clip.stem)


class _Named:
    """The clips, or the calls of a result, that a table's rows may name."""

    def __init__(self, names: Sequence[str]) -> None:
        self.are_calls = all(re.fullmatch(r"call \d+", name) for name in names)
        self.files = FileNames(names)

    def key(self, cell: str) -> str:
        call = self.are_calls and _CALL.fullmatch(from_cell(cell))
        return f"call {call[1]}" if call else cell

    def has(self, cell: str) -> bool:
        return bool(self.files.find(self.key(cell)))

    def may_have(self, cell: str) -> bool:
        return self.has(cell) or (cell != self.key(cell) if self.are_calls else is_audio_name(cell))


def read_labels(
    path: Path,
    names: Sequence[str],
    options: TableOptions | None = None,
    notes: list[str] | None = None,
) -> list[str]:
    """The label of each name, or "". A row names a clip, or gives a call's number."""
    options = options or TableOptions()
    named = _Named(names)
    with reading(path, MOST_BYTES) as account:
        text = text_of(path.read_bytes(), options.encoding)
        wishes = options.wishes(ROLES)
        sheet = _find_sheet(text, wishes, named.may_have)
        if not sheet:
            raise ValueError(f"no row has a label beside a name such as {names[0]}")
        columns = Columns(sheet, list(sheet.records(account)), wishes)
        _take_columns(columns, named, names[0], account)
        text.vouch_for(columns.cells(columns["label"]), account)
        vouch_for_names(columns.cells(columns["name"]), named.files, text, account)
        labels = _labels(columns, named, account)
    if bare := [name for number, name in enumerate(names) if number not in labels]:
        account.remarks.append(f"it gives no label for {some(bare)}")
    if notes is not None:
        notes += account.notes(path, f"labels, for {len(labels):,} of {len(names):,}")
    return [labels.get(number, "") for number in range(len(names))]


def _find_sheet(text: Text, wishes: Wishes, is_name: Callable[[str], bool]) -> Sheet | None:
    def is_header(cells: list[str]) -> bool:
        has_name = any(names_role(cells, role, wishes) for role in ("name", "file", "call"))
        return has_name and names_role(cells, "label", wishes) and not any(map(is_name, cells))

    def is_row(cells: list[str]) -> bool:
        if len(cells) < 2 or not any(map(is_name, cells)):
            return False
        # Split at its spaces, a row of CSV may yield a name by chance.
        return is_name(cells[0]) or not re.search("[,;]", cells[0])

    return find_header(text, is_header) or find_rows(text, is_row)


def _take_columns(columns: Columns, named: _Named, example: str, account: Account) -> None:
    if columns.is_open("name"):
        columns.take("name", _columns_of_names(columns, named))
    if "name" not in columns:
        raise ValueError(
            f"no column holds names such as {example}; choose one with --column name=NAME "
            f"(it has {columns.choices})"
        )
    if not named.are_calls:
        columns.take("folder", list(filter(columns.is_filled, columns.called("folder"))))
    others = unexplained(columns)
    if len(columns.all) > len(ROLES):
        others = [column for column in others if not is_circumstance(column)]
    headed = headed_as_labels(columns)
    take_label(columns, headed, list(filter(columns.has_words, others)), others, account=account)
    if "label" not in columns:
        raise ValueError("no column holds labels; choose one with --label-column")
    account.columns = columns.in_words(ROLES)


def _columns_of_names(columns: Columns, named: _Named) -> list[Column]:
    def matches(column: Column) -> int:
        return sum(map(named.has, set(columns.filled_cells(column))))

    counts = {column: count for column in columns.free if (count := matches(column))}
    own_role = "call" if named.are_calls else "file"
    if headed := [c for c in columns.called(own_role) + columns.called("name") if c in counts]:
        return headed
    if named.are_calls and names_a_span(columns.sheet.names, {}):
        return []  # its numbers are those of selections
    labels = headed_as_labels(columns)
    others = [c for c in counts if not columns.is_row_names(c) and c not in labels] or list(counts)
    best = [column for column in others if counts[column] == max(counts[c] for c in others)]
    # Two columns of numbers may be calls and groups. In a table of just those, the first names.
    is_open = named.are_calls and len(best) > 1 and len(columns.all) > len(ROLES)
    if is_open and columns.sheet.is_headed and columns.cells(best[0]) != columns.cells(best[1]):
        raise columns.doubt("name", best[0], best[1])
    return best


def _labels(columns: Columns, named: _Named, account: Account) -> dict[int, str]:
    """By each name's number."""
    keys = list(map(named.key, file_names(columns, columns.rows, "name")))
    distinct = list(dict.fromkeys(keys))
    numbers = dict(zip(distinct, named.files.resolve(distinct, account), strict=True))
    # In gputrack's Raven table, a row with no label has its component in that place.
    components = [column.place for column in columns.called("component")]
    labels: dict[int, str] = {}
    unmatched: dict[int, str] = {}
    for row, key in zip(columns.rows, keys, strict=True):
        cell = row.cells[columns["label"].place]
        label = (
            "" if is_error(cell) or cell in (row.cells[c] for c in components) else as_label(cell)
        )
        number = numbers[key]
        if number is None:
            unmatched[row.line] = "a blank" if is_missing(key) else key
        elif not label:
            account.skip([row.line], "no label")
        elif labels.setdefault(number, label) != label:
            account.fault(
                row.line, f"it labels {key} {label!r}, and a row above {labels[number]!r}"
            )
    account.refuse_faults()
    account.skip(unmatched, f"nothing is called {some(list(dict.fromkeys(unmatched.values())))}")
    return labels
