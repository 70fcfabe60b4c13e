"""The contours that an export is to hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf
from typing import Any

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.formats.tables.selections import has_label
from gputrack.store.corrections.view import with_status
from gputrack.store.results.calls import Call, Contour
from gputrack.store.results.result import (
    Result,
    components_of,
    given_label_of,
    require_tracked,
    rows_of_call,
    selections_of,
    timeline_of,
    type_of,
)
from gputrack.store.timeline import Timeline
from gputrack.wording import count, some

_SLACK = 1e-9  # seconds, so that rounding drops no frame that lies just on a limit


@dataclass(frozen=True)
class Filter:
    """`start` and `end` trim contours. The rest keep or drop them whole. Times are in seconds."""

    start: float = -inf
    end: float = inf
    components: tuple[str, ...] = ()  # for these four, empty means any
    channels: tuple[int, ...] = ()
    labels: tuple[str, ...] = ()
    statuses: tuple[str, ...] = ()  # but rejected calls must be asked for
    min_duration: float = 0.0
    max_duration: float = inf
    min_confidence: float = 0.0  # of the mean of a contour's frames

    @classmethod
    def of(cls, **limits: Any) -> "Filter":
        """From fields that are None where a user has not given them."""
        return cls(**{name: limit for name, limit in limits.items() if limit is not None})


class Chosen:
    """The contours of a result that pass a filter. They are read one at a time.

    `timeline` is the result's own, with the paths that its files have now.
    """

    def __init__(self, result: Result, wanted: Filter, timeline: Timeline | None = None) -> None:
        _check(result, wanted)
        self.result = with_status(result, wanted.statuses)
        self.timeline = timeline or timeline_of(result)
        self.components = components_of(result)
        self.has_selections = selections_of(result) is not None
        self.notes: list[str] = []
        self._wanted = wanted
        self.rows = np.flatnonzero(self._passing())  # of the result's table

    def column(self, name: str) -> np.ndarray:
        """Of the result's table, for these contours."""
        return self.result.table[name][self.rows]

    def contours(self) -> Iterator[Contour]:
        """Trimmed, and in the order in which they start."""
        return map(self._trimmed, self.rows)

    def call_numbers(self) -> np.ndarray:
        """In the order of `calls`."""
        numbers = self.result.table["call"][self._rows_by_call()]
        return numbers[np.diff(numbers, prepend=0) != 0]

    def calls(self) -> Iterator[Call]:
        """With only these contours, and in the order in which the whole calls start."""
        trimmed = map(self._trimmed, self._rows_by_call())
        for number, group in groupby(trimmed, lambda contour: contour.call):
            contours = tuple(group)
            first_row = rows_of_call(self.result, number)[0]
            yield Call(
                id=number,
                channel=contours[0].channel,
                start=min(contour.start for contour in contours),
                end=max(contour.end for contour in contours),
                contours=contours,
                confidence=float(self.result.table["call_confidence"][first_row]),
                status=contours[0].status,
            )

    def _rows_by_call(self) -> np.ndarray:
        _, first_rows, call_of_row = np.unique(
            self.result.table["call"], return_index=True, return_inverse=True
        )
        return self.rows[np.argsort(first_rows[call_of_row[self.rows]], kind="stable")]

    def _passing(self) -> np.ndarray:
        """Whether each row of the table does."""
        table = self.result.table
        wanted = self._wanted
        hop = self.result.hop
        early_frames = np.ceil(np.maximum(wanted.start - table["start"] - _SLACK, 0) / hop)
        first_kept = table["start"] + early_frames * hop
        passes = first_kept <= np.minimum(table["end"], wanted.end) + _SLACK

        duration = table["end"] - table["start"]
        passes &= duration >= wanted.min_duration - _SLACK
        passes &= duration <= wanted.max_duration + _SLACK
        passes &= table["confidence"] >= wanted.min_confidence
        if wanted.components:
            passes &= np.isin(table["component"].astype(object), wanted.components)
        if wanted.channels:
            passes &= np.isin(table["channel_number"], wanted.channels)
        if wanted.labels:
            passes &= self._labelled(wanted.labels)
        return passes

    def _labelled(self, wanted: tuple[str, ...]) -> np.ndarray:
        """A call with no label of its own goes by the nearest one that `compare` found."""
        result = self.result
        calls = result.table["call"]
        rows = zip(result.table["label"].tolist(), calls.tolist(), strict=True)
        given = [own or given_label_of(result, call) for own, call in rows]
        labels = [
            own or type_of(result, call).nearest_label
            for own, call in zip(given, calls.tolist(), strict=True)
        ]
        matching = {label for label in set(labels) if has_label(label, wanted)}
        if not matching:
            known = some(sorted(set(labels) - {""})) or "none"
            self.notes.append(f"no call has the label {' or '.join(wanted)}; they have {known}")
        is_kept = np.array([label in matching for label in labels], bool)
        is_guess = np.array([not label for label in given], bool)
        if (is_kept & is_guess).any() and (is_kept & ~is_guess).any():
            guessed = count(len(np.unique(calls[is_kept & is_guess])), "call")
            self.notes.append(f"the label is only the nearest one, from `compare`, for {guessed}")
        return is_kept

    def _trimmed(self, row: np.integer) -> Contour:
        contour = self.result.contours[int(row)]
        edges = [self._wanted.start - _SLACK, self._wanted.end + _SLACK]
        kept = slice(*np.searchsorted(contour.time, edges))
        return replace(
            contour,
            label=contour.label or given_label_of(self.result, contour.call),
            time=contour.time[kept],
            f0=contour.f0[kept],
            confidence=contour.confidence[kept],
            snr=contour.snr[kept],
        )


def _check(result: Result, wanted: Filter) -> None:
    for component in wanted.components:
        if component not in result.components:
            raise unknown("component", component, components_of(result))
    for channel in wanted.channels:
        require_tracked(result, channel)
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
