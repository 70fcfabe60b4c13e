"""The column that holds each row's label."""

import re
from collections.abc import Sequence

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.files import is_audio_name
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.rows.cells import as_datetime, as_label
from gputrack.wording import some

# Plain names that suggest labels, though less surely than the aliases of the role do.
_LABEL_LIKE = re.compile(
    r"(common|scientific|species)(name|code|id)|(manual|auto)id|top1match"
    r"|(call|song|sound|signal|syllable|whistle)(type|class|label|category)s?|labels|category"
)
_FREE_TEXT = ("name", "text", "sound", "notes", "comment")
# Found in the names of columns that never hold labels. A bracket is taken to begin a unit.
_NEVER_LABELS = re.compile(r"\(|file|path|date|time|^(indir|folder|view)$", re.IGNORECASE)
_CIRCUMSTANCE = re.compile(
    r"(site|station|location|place|region|recorder|device|deployment|observer|annotator|analyst"
    r"|year|month|day|channel|quality|confidence|score|duration|start|end|snr|lat|lon)(id|name)?"
    r"|notes?|(sel|rec)?comments?|remarks?"
)


def headed_as_labels(columns: Columns) -> list[Column]:
    """The free columns whose names suggest labels, the most trusted first."""
    label_like = [column for column in columns.free if _LABEL_LIKE.fullmatch(column.plain_name)]
    return columns.suited_to("label") + label_like


def headed_as_free_text(columns: Columns) -> list[Column]:
    """The free columns with names such as "notes", in which people also write labels."""
    return columns.named(*_FREE_TEXT)


def unexplained(columns: Columns) -> list[Column]:
    """The free columns that are not known to hold something else. Circumstances come last."""
    found = [column for column in columns.free if not _holds_something_else(columns, column)]
    return sorted(found, key=is_circumstance)


def _holds_something_else(columns: Columns, column: Column) -> bool:
    if _NEVER_LABELS.search(column.name) or columns.is_row_names(column):
        return True
    cells = columns.filled_cells(column)
    if not cells:
        return False
    return is_audio_name(cells[0]) or as_datetime(cells[0]) is not None


def is_circumstance(column: Column) -> bool:
    """Whether its name says that it tells where, when or by whom a sound was noted, or how well."""
    return bool(_CIRCUMSTANCE.fullmatch(column.plain_name))


def take_label(
    columns: Columns, ranks: Sequence[Sequence[Column]], account: Account | None
) -> None:
    """Give the role "label", if it is open, to the first candidate that holds any label.

    Parameters
    ----------
    columns
        Those of the table.
    ranks
        Groups of candidates, the most trusted first.
    account
        If given, it is told of others in the chosen column's group that hold different labels.
    """
    if not columns.is_open("label"):
        return
    for rank in ranks:
        labelled = [column for column in rank if any(map(as_label, columns.cells(column)))]
        if labelled:
            chosen, *others = labelled
            columns["label"] = chosen
            if account is not None:
                _remark_on_rivals(columns, chosen, others, account)
            return


def _remark_on_rivals(
    columns: Columns, chosen: Column, others: Sequence[Column], account: Account
) -> None:
    rivals = [
        str(other)
        for other in others
        if columns.cells(other) != columns.cells(chosen) and not is_circumstance(other)
    ]
    if rivals:
        account.remarks.append(
            f"the labels are those of {chosen}; for {some(rivals)}, add --label-column"
        )
