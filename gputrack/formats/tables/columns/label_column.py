"""The column that holds each row's label."""

import re
from collections.abc import Sequence

from gputrack.formats.tables.account import Account
from gputrack.formats.tables.columns.files import is_audio_name
from gputrack.formats.tables.columns.roles import Column, Columns
from gputrack.formats.tables.rows.cells import as_datetime, as_label
from gputrack.wording import some

_LABEL_LIKE = re.compile(
    r"(common|scientific|species)(name|code|id)|(manual|auto)id|top1match"
    r"|(call|song|sound|signal|syllable|whistle)(type|class|label|category)s?|labels|category"
)
_FREE_TEXT = ("name", "text", "sound", "notes", "comment")
_MEASURE = re.compile(r"\(|file|path|date|time|^(indir|folder|view)$", re.IGNORECASE)
_CIRCUMSTANCE = re.compile(
    r"(site|station|location|place|region|recorder|device|deployment|observer|annotator|analyst"
    r"|year|month|day|channel|quality|confidence|score|duration|start|end|snr|lat|lon)(id|name)?"
    r"|notes?|(sel|rec)?comments?|remarks?"
)


def headed_as_labels(columns: Columns) -> list[Column]:
    """The most trusted first."""
    return columns.called("label") + [c for c in columns.free if _LABEL_LIKE.fullmatch(c.plain)]


def free_text(columns: Columns) -> list[Column]:
    return columns.named(*_FREE_TEXT)


def unexplained(columns: Columns) -> list[Column]:
    """The free columns that are not known to hold something else. Circumstances come last."""
    found = [
        column
        for column in columns.free
        if not _MEASURE.search(column.name)
        and not columns.is_row_names(column)
        and not any(is_audio_name(c) or as_datetime(c) for c in columns.filled_cells(column)[:1])
    ]
    return sorted(found, key=is_circumstance)


def is_circumstance(column: Column) -> bool:
    """Such as a site or an observer."""
    return bool(_CIRCUMSTANCE.fullmatch(column.plain))


def take_label(columns: Columns, *ranks: Sequence[Column], account: Account | None) -> None:
    """From the first rank that has a filled column. The account is told of its rivals there."""
    if not columns.is_open("label"):
        return
    for rank in ranks:
        filled = [column for column in rank if any(map(as_label, columns.cells(column)))]
        if not filled:
            continue
        chosen, *others = filled
        columns["label"] = chosen
        rivals = [
            str(other)
            for other in others
            if columns.cells(other) != columns.cells(chosen) and not is_circumstance(other)
        ]
        if rivals and account:
            account.remarks.append(
                f"the labels are those of {chosen}; for {some(rivals)}, add --label-column"
            )
        return
