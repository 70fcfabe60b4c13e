"""The contours that an export is to hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.formats.tables.selections import has_label
from gputrack.formats.text import as_cell
from gputrack.store.result import (
    Call,
    Contour,
    Result,
    given_label_of,
    selections_of,
    timeline_of,
    types_of,
)
from gputrack.store.timeline import Timeline
from gputrack.wording import some

_SLACK = 1e-9  # seconds


@dataclass(frozen=True)
class Filter:
    """Times trim contours. The rest keep or drop them whole."""

    start: float = -inf
    end: float = inf
    components: tuple[str, ...] = ()
    channels: tuple[int, ...] = ()
    labels: tuple[str, ...] = ()
    min_duration: float = 0.0
    max_duration: float = inf
    min_confidence: float = 0.0


class Chosen:
    """Reads one contour at a time."""

    def __init__(self, result: Result, wanted: Filter, timeline: Timeline | None = None) -> None:
        """`timeline` is the result's own, with the paths that its files have now."""
        _check(result, wanted)
        self.result = result
        self.timeline = timeline or timeline_of(result)
        self.notes: list[str] = []
        self._wanted = wanted
        self._has_selections = selections_of(result) is not None
        table = result.table
        duration = table["end"] - table["start"]
        skipped = np.ceil(np.maximum(wanted.start - table["start"] - _SLACK, 0) / result.hop)
        first = table["start"] + skipped * result.hop
        kept = first <= np.minimum(table["end"], wanted.end) + _SLACK
        kept &= (duration >= wanted.min_duration - _SLACK) & (
            duration <= wanted.max_duration + _SLACK
        )
        kept &= table["confidence"] >= wanted.min_confidence
        if wanted.components:
            kept &= np.isin(table["component"].astype(object), wanted.components)
        if wanted.channels:
            kept &= np.isin(table["channel_number"], wanted.channels)
        if wanted.labels:
            kept &= self._labelled(wanted.labels)
        self.rows = np.flatnonzero(kept)

    def _labelled(self, wanted: tuple[str, ...]) -> np.ndarray:
        """A call with no label of its own goes by the nearest one that `compare` found."""
        table = self.result.table
        labels = [
            own or given_label_of(self.result, call) or types_of(self.result, call)[-1]
            for own, call in zip(table["label"].tolist(), table["call"].tolist(), strict=True)
        ]
        matching = {label for label in set(labels) if has_label(label, wanted)}
        if not matching:
            known = some(sorted(set(labels) - {""})) or "none"
            self.notes.append(f"no call has the label {' or '.join(wanted)}; they have {known}")
        return np.array([label in matching for label in labels], bool)

    def selection(self, contour: Contour) -> str:
        """The cell of its selection's number, which may be 0."""
        return str(contour.selection) if self._has_selections else ""

    def column(self, name: str) -> np.ndarray:
        return self.result.table[name][self.rows]

    def types(self, call: int) -> list[str]:
        """The cells of its group and nearest label."""
        group, _, label = types_of(self.result, call)
        return [str(group or ""), as_cell(label)]

    def contours(self, rows: np.ndarray | None = None) -> Iterator[Contour]:
        for row in self.rows if rows is None else rows:
            c = self.result.contours[int(row)]
            edges = [self._wanted.start - _SLACK, self._wanted.end + _SLACK]
            kept = slice(*np.searchsorted(c.time, edges))
            yield replace(
                c,
                label=c.label or given_label_of(self.result, c.call),
                time=c.time[kept],
                f0=c.f0[kept],
                confidence=c.confidence[kept],
                snr=c.snr[kept],
            )

    def calls(self) -> Iterator[Call]:
        rows = self.rows[np.argsort(self.column("call"), kind="stable")]
        for number, group in groupby(self.contours(rows), lambda contour: contour.call):
            own = tuple(group)
            start, end = min(c.start for c in own), max(c.end for c in own)
            confidence = float(self.result.table["call_confidence"][own[0].id - 1])
            yield Call(number, own[0].channel, start, end, own, confidence)


def _check(result: Result, wanted: Filter) -> None:
    for component in wanted.components:
        if component not in result.components:
            raise unknown("component", component, list(dict.fromkeys(result.components)))
    for channel in wanted.channels:
        if channel not in result.channels:
            raise GputrackError(f"channel {channel} was not tracked; try {result.channels[0]}")
    if not wanted.start < wanted.end:
        raise GputrackError(
            f"the start ({wanted.start:g} s) must be before the end ({wanted.end:g} s)"
        )
    if not wanted.min_duration <= wanted.max_duration:
        raise GputrackError("the least duration must not be above the greatest")
    if not 0 <= wanted.min_confidence <= 1:
        raise GputrackError(
            f"confidence runs from 0 to 1, not to {wanted.min_confidence:g}; try 0.5"
        )
