"""Known call types: from a table of labels, or from the names of clips."""

import re
from collections.abc import Sequence
from pathlib import Path

from gputrack.formats.tables.account import Account, open_account
from gputrack.formats.tables.columns.file_column import (
    check_encoding_of_names,
    file_names,
    take_folder,
)
from gputrack.formats.tables.columns.files import FileNames, is_audio_name
from gputrack.formats.tables.columns.label_column import (
    headed_as_labels,
    is_circumstance,
    take_label,
    unexplained,
)
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.options import TableOptions, Wishes, header_has_role
from gputrack.formats.tables.rows.cells import as_label, is_error, is_missing
from gputrack.formats.tables.rows.encodings import TableText, text_of
from gputrack.formats.tables.rows.layout import find_by_header, find_by_rows
from gputrack.formats.tables.rows.sheets import Sheet
from gputrack.formats.tables.selections import MOST_BYTES
from gputrack.formats.tables.selections.columns import is_header_of_selections
from gputrack.formats.text import from_cell
from gputrack.wording import some

ROLES = ("name", "label")

_CALL_NAME = re.compile(r"call \d+")
# A table may write "call 7" as "Call 7", "7", "007" or "7.0".
_CALL_IN_A_CELL = re.compile(r"(?:call )?0*(?P<number>[0-9]+)(?:[.,]0+)?", re.IGNORECASE)
_FINAL_NUMBER = re.compile(r"[-_ ]\d+$")


def label_of(clip: Path, catalogue: Path) -> str:
    """A clip's subfolder of the catalogue, or else its name without a final number.

    Both S19/a.wav and S19_03.wav have the label S19.
    """
    parts = clip.relative_to(catalogue).parts
    is_in_subfolder = len(parts) > 1
    return parts[0] if is_in_subfolder else _FINAL_NUMBER.sub("", clip.stem)


class _SoundNames:
    """The names of the sounds that are to be labelled: clips, or the calls of a result."""

    def __init__(self, names: Sequence[str]) -> None:
        self.are_calls = all(map(_CALL_NAME.fullmatch, names))
        self.files = FileNames(names)  # calls are looked up as if their names were those of files

    def name_in(self, cell: str) -> str:
        """The cell, or if it holds the number of a call, that call's name."""
        if not self.are_calls:
            return cell
        call = _CALL_IN_A_CELL.fullmatch(from_cell(cell))
        return f"call {call['number']}" if call else cell

    def has(self, cell: str) -> bool:
        return bool(self.files.find(self.name_in(cell)))

    def looks_like_name(self, cell: str) -> bool:
        """Whether the cell names one of these sounds, or could name another of their kind."""
        if self.has(cell):
            return True
        if self.are_calls:
            return self.name_in(cell) != cell
        return is_audio_name(cell)


def read_labels(
    path: Path,
    names: Sequence[str],
    options: TableOptions | None = None,
    notes: list[str] | None = None,
) -> list[str]:
    """Read a table in which each row labels a clip or a call.

    Parameters
    ----------
    path
        The table.
    names
        What is to be labelled: the paths of clips, or names such as "call 7".
    options
        What the user has said of the table.
    notes
        Notes for the user are added to this. The first says how the table was read.

    Returns
    -------
    list of str
        The label of each name, or "" if the table gives it none.

    Raises
    ------
    GputrackError
        If the table cannot be read, or gives one name two labels.
    """
    options = options or TableOptions()
    sounds = _SoundNames(names)
    with open_account(path, MOST_BYTES) as account:
        text = text_of(path.read_bytes(), options.encoding)
        wishes = options.wishes(ROLES)
        sheet = _find_sheet(text, wishes, sounds)
        if not sheet:
            raise ValueError(f"no row has a label beside a name such as {names[0]}")
        columns = Columns(sheet, list(sheet.records(account)), wishes)
        _take_name_column(columns, sounds, example=names[0])
        _take_label_column(columns, account)
        account.columns_used = columns.in_words(ROLES)
        text.check_encoding(columns.cells(columns["label"]), account)
        check_encoding_of_names(columns.cells(columns["name"]), sounds.files, text, account)
        labels = _labels_by_sound(columns, sounds, account)
    unlabelled = [name for sound, name in enumerate(names) if sound not in labels]
    if unlabelled:
        account.remarks.append(f"it gives no label for {some(unlabelled)}")
    if notes is not None:
        notes += account.notes(path, f"labels, for {len(labels):,} of {len(names):,}")
    return [labels.get(sound, "") for sound in range(len(names))]


def _find_sheet(text: TableText, wishes: Wishes, sounds: _SoundNames) -> Sheet | None:
    def is_header(cells: list[str]) -> bool:
        return (
            any(header_has_role(cells, role, wishes) for role in ("name", "file", "call"))
            and header_has_role(cells, "label", wishes)
            and not any(map(sounds.looks_like_name, cells))
        )

    def is_row(cells: list[str]) -> bool:
        if len(cells) < 2 or not any(map(sounds.looks_like_name, cells)):
            return False
        # A row of CSV that is wrongly split at its spaces may yield a name by chance.
        first = cells[0]
        return sounds.looks_like_name(first) or not re.search("[,;]", first)

    return find_by_header(text, is_header) or find_by_rows(text, is_row)


def _take_name_column(columns: Columns, sounds: _SoundNames, example: str) -> None:
    if columns.is_open("name"):
        columns.take("name", _candidates_for_names(columns, sounds))
    if "name" not in columns:
        raise ValueError(
            f"no column holds names such as {example}; choose one with --column name=NAME "
            f"(it has {columns.choices})"
        )
    if not sounds.are_calls:
        take_folder(columns)


def _candidates_for_names(columns: Columns, sounds: _SoundNames) -> list[Column]:
    """The columns that name any sound and are headed so, or else those that name the most."""
    match_counts = {
        column: sum(map(sounds.has, set(columns.filled_cells(column)))) for column in columns.free
    }
    matching = [column for column, count in match_counts.items() if count]

    usual_role = "call" if sounds.are_calls else "file"
    headed = columns.suited_to(usual_role) + columns.suited_to("name")
    headed_and_matching = [column for column in headed if column in matching]
    if headed_and_matching:
        return headed_and_matching
    if sounds.are_calls and is_header_of_selections(columns.sheet.names, {}):
        return []  # its numbers are those of selections, not of calls

    label_columns = headed_as_labels(columns)
    likely = [
        column
        for column in matching
        if not columns.is_row_names(column) and column not in label_columns
    ]
    candidates = likely or matching
    most_matches = max((match_counts[column] for column in candidates), default=0)
    best = [column for column in candidates if match_counts[column] == most_matches]
    if sounds.are_calls:
        _refuse_rival_call_numbers(columns, best)
    return best


def _refuse_rival_call_numbers(columns: Columns, candidates: list[Column]) -> None:
    """Of two columns of numbers, either may hold the calls, and the other their groups.

    In a table with no header, or with no other column, the first is taken for the calls.
    """
    if len(candidates) < 2 or not columns.sheet.is_headed or not _has_spare_columns(columns):
        return
    first, second, *_ = candidates
    if columns.cells(first) != columns.cells(second):
        raise columns.doubt("name", first, second)


def _has_spare_columns(columns: Columns) -> bool:
    return len(columns.all) > len(ROLES)


def _take_label_column(columns: Columns, account: Account) -> None:
    others = unexplained(columns)
    if _has_spare_columns(columns):
        others = [column for column in others if not is_circumstance(column)]
    with_words = [column for column in others if columns.has_words(column)]
    take_label(columns, [headed_as_labels(columns), with_words, others], account)
    if "label" not in columns:
        raise ValueError("no column holds labels; choose one with --label-column")


def _labels_by_sound(columns: Columns, sounds: _SoundNames, account: Account) -> dict[int, str]:
    """The labels that the rows give, by each sound's position among the names."""
    names = [sounds.name_in(cell) for cell in file_names(columns, columns.rows, "name")]
    distinct_names = list(dict.fromkeys(names))
    resolved = sounds.files.resolve(distinct_names, account)
    sound_by_name = dict(zip(distinct_names, resolved, strict=True))

    labels: dict[int, str] = {}
    unknown_by_line: dict[int, str] = {}
    for row, name, label in zip(columns.rows, names, _label_of_each_row(columns), strict=True):
        sound = sound_by_name[name]
        if sound is None:
            unknown_by_line[row.line] = "a blank" if is_missing(name) else name
        elif not label:
            account.skip([row.line], "no label")
        elif sound not in labels:
            labels[sound] = label
        elif label != labels[sound]:
            cause = f"it labels {name} {label!r}, and a row above {labels[sound]!r}"
            account.fault(row.line, cause)
    account.refuse_faults()

    unknown_names = list(dict.fromkeys(unknown_by_line.values()))
    account.skip(unknown_by_line.keys(), f"nothing is called {some(unknown_names)}")
    return labels


def _label_of_each_row(columns: Columns) -> list[str]:
    """Empty for a row that has none."""
    component_columns = columns.suited_to("component")
    labels = []
    for row in columns.rows:
        cell = row.cells[columns["label"].position]
        # gputrack's Raven table annotates a contour that has no label with its component.
        is_component = any(cell == row.cells[column.position] for column in component_columns)
        labels.append("" if is_component or is_error(cell) else as_label(cell))
    return labels
