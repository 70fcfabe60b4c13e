"""What the page is told of the result, its calls and their contours. Its code reads these names."""

from collections.abc import Iterable
from itertools import chain, repeat
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.correcting.desk import Desk
from gputrack.display.colours import NEW_COLOURS, TRACKED_COLOURS
from gputrack.display.receptions import Dot, dots_of, measures_of
from gputrack.store.container.marks import ROOT, open_run
from gputrack.store.corrections.history import Changes
from gputrack.store.corrections.records import Correction, DrawnContour
from gputrack.store.results.calls import UNREVIEWED
from gputrack.store.results.reception import Reception, as_columns
from gputrack.store.results.result import (
    Result,
    components_of,
    contents_of,
    given_label_of,
    hydrophones_of,
    preset_of,
    run_of,
    timeline_of,
    type_of,
)

_MOST_DRAWN = 400  # calls whose contours are sent at once
_HZ_DECIMALS = 1
_DECIMALS = 4  # of seconds and confidence


class Row(NamedTuple):
    """One call in the list."""

    number: int
    channel: int
    start: float
    end: float
    highest_hz: float
    confidence: float  # the tracker's, so that the order of the list stays as it was
    status: str
    label: str
    group: int
    nearest_label: str
    dot: Dot


class Listing:
    def __init__(self, desk: Desk, notes: Iterable[str]) -> None:
        self._desk = desk
        self._notes = list(notes)
        self._tracked = _tracked_rows(desk.result)
        self._types_stamp = desk.location.stamp(ROOT)

    def setup(self) -> dict[str, Any]:
        """All that stays the same while the page is open."""
        desk = self._desk
        result = desk.result
        timeline = timeline_of(result)
        rate = timeline.sample_rate
        with desk.looking():
            misfits = desk.history.corrections.misfits.copy()
        return {
            "title": PurePath(str(desk.location)).name,
            "run": run_of(result),
            "nyquist": rate / 2,
            "stretches": [[one.start / rate, one.stop / rate] for one in timeline.stretches],
            "files": [
                [source.start / rate, source.offset / rate, name]
                for source, name in zip(timeline.sources, timeline.names, strict=True)
            ],
            "channels": result.channels,
            "components": components_of(result),
            "window": preset_of(result).report.window,
            "topHz": preset_of(result).report.top_hz,
            "scale": preset_of(result).scale,
            "measures": measures_of(result),
            "trackedCalls": len(result.calls),
            "trackedColours": TRACKED_COLOURS,
            "newColours": NEW_COLOURS,
            "hasAudio": desk.recording is not None,
            "readOnly": desk.why_read_only,
            "notes": [
                *self._notes,
                *(f"no longer fits: {misfit}" for misfit in misfits),
            ],
        }

    def calls(self, since: int | None) -> dict[str, Any]:
        """Those that have changed since an entry of the journal, or else all."""
        history = self._desk.history
        with self._desk.looking() as calls:
            corrections = history.corrections.calls
            rows = {}
            if since is None:
                self._reread_types()
                rows = dict(self._tracked)
            gone = []
            changed = corrections if since is None else history.changed_since(since)
            dots = self._redrawn_dots({call: corrections.get(call) for call in changed})
            for number in changed:
                if calls.exists(number):
                    row = self._row(number, corrections.get(number))
                    rows[number] = row._replace(dot=dots[number]) if number in dots else row
                else:
                    rows.pop(number, None)
                    gone.append(number)
            return {"entry": history.journal.latest, "rows": list(rows.values()), "gone": gone}

    def contours(self, channel: int, start: float, end: float) -> dict[str, Any]:
        """Those of every call that sounds between two times, or None if there are too many."""
        with self._desk.looking() as calls:
            numbers = calls.calls_between(channel, start, end)
            if len(numbers) > _MOST_DRAWN:
                return {"contours": None}
            return {
                "contours": [
                    _drawn(call, contour) for call in numbers for contour in calls.contours(call)
                ]
            }

    def _reread_types(self) -> None:
        """`compare` may have found groups since the result was opened."""
        desk = self._desk
        stamp = desk.location.stamp(ROOT)
        if stamp != self._types_stamp:
            marks = open_run(desk.location, run_of(desk.result))
            contents_of(desk.result).attributes["types"] = marks.get("types", {})
            self._tracked = _tracked_rows(desk.result)
            self._types_stamp = stamp

    def _redrawn_dots(self, corrections: Changes) -> dict[int, Dot]:
        drawn = [
            (call, contour)
            for call, correction in corrections.items()
            if correction and correction.contours
            for contour in correction.contours
        ]
        hydrophones = hydrophones_of(self._desk.result)
        table = as_columns([one.reception(hydrophones) or Reception() for _, one in drawn])
        table["call"] = np.array([call for call, _ in drawn], int)
        table["first_frame"] = np.array([one.first_frame for _, one in drawn], int)
        table["frames"] = np.array([len(one.frames) for _, one in drawn], int)
        return dots_of(table)

    def _row(self, number: int, correction: Correction | None) -> Row:
        if correction is None:
            return self._tracked[number]
        row = self._tracked.get(number) or self._new_row(number, correction)
        label = row.label if correction.label is None else correction.label
        if not correction.contours:
            return row._replace(status=correction.status, label=label)
        return row._replace(
            start=round(correction.start, _DECIMALS),
            end=round(correction.end, _DECIMALS),
            highest_hz=round(max(float(contour.f0.max()) for contour in correction.contours)),
            status=correction.status,
            label=label,
        )

    def _new_row(self, number: int, correction: Correction) -> Row:
        """Of a call that the review has made, as yet without its place."""
        result = self._desk.result
        group, _, nearest_label = type_of(result, number)
        label = given_label_of(result, number)
        channel = correction.channel
        return Row(number, channel, 0, 0, 0, 1, UNREVIEWED, label, group, nearest_label, Dot())


def _tracked_rows(result: Result) -> dict[int, Row]:
    table = result.table
    longest_first = np.lexsort([-table["frames"], table["call"]])
    numbers, firsts = np.unique(table["call"][longest_first], return_index=True)

    def of_each_call(combine: np.ufunc, name: str) -> list[float]:
        values = table[name][longest_first].astype(float)
        return combine.reduceat(values, firsts).round(_DECIMALS).tolist()

    def from_compare(name: str, blank: object) -> Iterable[Any]:
        return chain(contents_of(result).attributes.get("types", {}).get(name, ()), repeat(blank))

    own_labels = table["label"][longest_first[firsts]].tolist()
    labels = zip(own_labels, from_compare("label", ""), strict=False)
    rows = map(
        Row,
        numbers.tolist(),
        table["channel_number"][longest_first[firsts]].tolist(),
        of_each_call(np.minimum, "start"),
        of_each_call(np.maximum, "end"),
        map(round, of_each_call(np.maximum, "f0_max")),
        of_each_call(np.maximum, "call_confidence"),
        [UNREVIEWED] * len(numbers),
        (own or given for own, given in labels),
        from_compare("group", 0),
        from_compare("nearest_label", ""),
        dots_of(table).values(),
    )
    return {row.number: row for row in rows}


def _drawn(call: int, contour: DrawnContour) -> dict[str, Any]:
    return {
        "call": call,
        "number": contour.number,
        "component": contour.component,
        "start": contour.start,
        "end": contour.end,
        "hop": contour.hop,
        "f0": contour.f0.astype(float).round(_HZ_DECIMALS).tolist(),
        "pins": contour.pins,
    }
