"""Scoring a result against a reference."""

from collections.abc import Sequence
from typing import Any

from gputrack.analysis.scoring.reference_files import evaluate_against
from gputrack.api.arguments import Place, existing_file, local_path, texts
from gputrack.api.feedback import Feedback
from gputrack.api.result import Result, open
from gputrack.formats.tables.options import TableOptions
from gputrack.store.container.location import locate
from gputrack.store.container.marks import read_marks


def evaluate(
    result: Result | Place,
    reference: Place,
    *,
    component: str | None = None,
    channel: int | None = None,
    selections_format: str | None = None,
    label: str | Sequence[str] | None = None,
    label_column: str | None = None,
    columns: str | Sequence[str] | None = None,
    times_from: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Score a result's frames and calls against contours, or its calls against boxes.

    Parameters
    ----------
    result : Result or path
        What was tracked.
    reference : path
        Contours, as gputrack's CSV, two columns of seconds and Hz (0 is unvoiced), a PitchTier, or
        a silbido or ROCCA file; or boxes, in any table of selections; or a stored result, whose
        reviewed calls are taken as right.
    component : str, optional
        That the reference is of. The default is its own, or the result's first.
    channel : int, optional
        Counted from 1. The default is the first that was tracked.
    selections_format : {"raven", "csv", "audacity", "dtag"}, optional
        Read the reference as boxes of this format. By default it is recognised.
    label : str or list of str, optional
        Only boxes so labelled.
    label_column, columns, times_from, encoding : optional
        How to read a table that leaves these open, as for the command ``gputrack evaluate``.

    Returns
    -------
    dict
        The scores that ``gputrack evaluate --json`` prints: against contours, a dict for each
        component. Shares are in percent, and other keys end in their unit.

    Warns
    -----
    UserWarning
        On how the reference was read.

    Raises
    ------
    GputrackError
        If the reference cannot be read, or none of it lies in what was tracked.

    Examples
    --------
    A result agrees with its own export:

    >>> scores = gputrack.evaluate("demo.zarr", "contours.csv")
    >>> sorted(scores)
    ['hfc', 'lfc']
    >>> scores["lfc"]["gross_error"]
    0.0
    """
    opened = result if isinstance(result, Result) else open(result)
    table = TableOptions(texts(columns), label_column, times_from, encoding)
    path = local_path(reference)
    if not read_marks(locate(path)):
        existing_file(path)
    evaluation = evaluate_against(
        opened, path, table, component, channel, selections_format, texts(label)
    )
    with Feedback() as feedback:
        feedback.notes(evaluation.notes)
    return evaluation.scores
