"""Scoring a result against a file, which may hold contours or boxes, or against a review."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from gputrack.analysis.scoring.evaluation import evaluate, evaluate_boxes
from gputrack.analysis.scoring.reviewed import reviewed_reference
from gputrack.formats.tables.options import TableOptions
from gputrack.formats.tables.references import holds_boxes, read_reference
from gputrack.formats.tables.selections import Selecting, read_selections
from gputrack.store.container.location import locate
from gputrack.store.container.marks import read_marks
from gputrack.store.results.result import Result, timeline_of


class Evaluation(NamedTuple):
    scores: dict[str, Any]  # as `evaluate` or `evaluate_boxes` gives them
    notes: list[str]  # on how the file was read
    is_by_component: bool  # as scores against contours are

    def to_json(self) -> dict[str, Any]:
        """The scores and the notes together. Keys that are components get no other beside them."""
        if self.is_by_component:
            return {name: own | {"notes": self.notes} for name, own in self.scores.items()}
        return self.scores | ({"notes": self.notes} if self.notes else {})


def evaluate_against(
    result: Result,
    reference: Path,
    table: TableOptions,
    component: str | None = None,
    channel: int | None = None,
    selections_format: str | None = None,
    labels: Sequence[str] = (),
) -> Evaluation:
    """The file is read as boxes if it looks like them, or if a format or labels are given."""
    timeline = timeline_of(result)
    notes: list[str] = []
    if read_marks(locate(reference)):
        scored, truth = reviewed_reference(result, locate(reference), notes)
        return Evaluation(evaluate(scored, truth, component, channel), notes, is_by_component=True)
    if selections_format or labels or table.label_column or holds_boxes(reference, table):
        asked = Selecting(reference, selections_format, tuple(labels), **asdict(table))
        boxes = read_selections(asked, timeline, notes)
        scores = evaluate_boxes(result, boxes, component, channel)
        return Evaluation(scores, notes, is_by_component=False)
    contours = read_reference(reference, timeline, table, notes)
    return Evaluation(evaluate(result, contours, component, channel), notes, is_by_component=True)
