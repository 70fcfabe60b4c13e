"""Scoring a result against a reference: choosing what to compare, and gathering the measures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from gputrack.analysis.scoring.boxes import box_scores
from gputrack.analysis.scoring.calls import contour_scores
from gputrack.analysis.scoring.frames import frame_scores
from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.analysis.scoring.whistles import whistle_scores
from gputrack.errors import GputrackError
from gputrack.formats.tables.references import Reference
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.results.calls import Call
from gputrack.store.results.result import Result, components_of, preset_of
from gputrack.store.selection import Selection


def evaluate(
    result: Result, reference: Reference, component: str | None = None, channel: int | None = None
) -> dict[str, dict[str, Any]]:
    """Score a result's frames and calls against true contours. Only what was tracked counts.

    Parameters
    ----------
    result
        What was tracked.
    reference
        The true contours, on the result's timeline.
    component
        The only one to score. If the reference names none of the result's components, its
        contours are taken to be of this one, or by default of the result's first.
    channel
        Counted from 1. By default, the first that was tracked.

    Returns
    -------
    dict
        For each component, the measures of `frame_scores`, with those of `contour_scores` under
        `calls`. The component `whistle` has those of `whistle_scores` too.

    Raises
    ------
    GputrackError
        If the result lacks the channel or component, or no true contour lies in what was tracked.
    """
    channel = _checked_channel(result, component, channel)
    first_component = result.components[0]
    frame_times = np.asarray(result.time[:])
    in_channel = [contour for contour in reference.curves if contour.channel in (0, channel)]
    truth_of = defaultdict(list)
    for name, contour in _with_components(in_channel, result.components, component):
        kept = _was_tracked(contour.time, frame_times, result.hop)
        if component in (None, name) and kept.any():
            truth_of[name].append(contour._replace(time=contour.time[kept], f0=contour.f0[kept]))
    if not truth_of:
        raise GputrackError(
            f"the reference has no tracked contour for channel {channel} "
            f"and {component or first_component}"
        )

    calls = [call for call in result.calls if call.channel == channel]
    scale = preset_of(result).scale
    scores = {}
    for name, truth in truth_of.items():
        found = ContourLookup(_found_contours(calls, name), result.hop)
        unvoiced = _unvoiced_times(reference, truth, frame_times, result.hop)
        scores[name] = frame_scores(truth, unvoiced, found, result.sample_rate)
        if name == "whistle":
            scores[name] |= whistle_scores(truth, found, scale)
        # Every call should have the first component, but a call that lacks another is not false.
        scored_calls = [call for call in calls if name == first_component or _has(call, name)]
        scores[name]["calls"] = contour_scores(
            truth, scored_calls, name, result.hop, frame_times, scale
        )
    return scores


def evaluate_boxes(
    result: Result,
    boxes: Sequence[Selection],
    component: str | None = None,
    channel: int | None = None,
) -> dict[str, dict[str, Any]]:
    """Score a result's calls against a table with a box around each true call.

    Parameters
    ----------
    result
        What was tracked.
    boxes
        On the result's timeline. A box counts only if its middle was tracked.
    component
        If given, calls are cut down to their contours of this component.
    channel
        Counted from 1. By default, the first that was tracked.

    Returns
    -------
    dict
        The measures of `box_scores`, under `calls`.

    Raises
    ------
    GputrackError
        If the result lacks the channel or component, or no box lies in what was tracked.
    """
    channel = _checked_channel(result, component, channel)
    frame_times = np.asarray(result.time[:])
    in_channel = [box for box in boxes if box.channel in (None, channel)]
    middles = np.array([(box.start + box.end) / 2 for box in in_channel])
    tracked_boxes = list(compress(in_channel, _was_tracked(middles, frame_times, result.hop)))
    if not tracked_boxes:
        raise GputrackError(f"the table has no box in what was tracked of channel {channel}")

    calls = [call for call in result.calls if call.channel == channel]
    if component:
        calls = [_cut_down(call, component) for call in calls if _has(call, component)]
    return {"calls": box_scores(tracked_boxes, calls, preset_of(result).scale)}


def _checked_channel(result: Result, component: str | None, channel: int | None) -> int:
    """The channel to score, once it is sure that the result has both it and the component."""
    components = components_of(result)
    if channel is None:
        channel = result.channels[0]
    if channel not in result.channels or component not in (None, *components):
        raise GputrackError(
            f"the result has channel(s) {list(result.channels)}, and {', '.join(components)}"
        )
    return channel


def _with_components(
    truth: Sequence[ReferenceContour], components: Sequence[str], asked: str | None
) -> list[tuple[str, ReferenceContour]]:
    """The true contours that can be scored, each after the result's component that it is for."""
    named = [(contour.component, contour) for contour in truth if contour.component in components]
    if named:
        return named
    if asked:
        return [(asked, contour) for contour in truth]
    first = components[0]
    if first == "lfc":
        # Only the user can say that one killer whale voice is to stand for the other.
        truth = [contour for contour in truth if contour.component != "hfc"]
    return [(first, contour) for contour in truth]


def _was_tracked(times: np.ndarray, frame_times: np.ndarray, hop: float) -> np.ndarray:
    """Whether each time has a frame within a hop. One in a gap or outside selections has none."""
    return np.searchsorted(frame_times, times - hop) < np.searchsorted(frame_times, times + hop)


def _unvoiced_times(
    reference: Reference, truth: Sequence[ReferenceContour], frame_times: np.ndarray, hop: float
) -> np.ndarray:
    """The tracked times that the reference marks as unvoiced, or else all outside its contours."""
    unvoiced = reference.unvoiced(truth[0])
    if unvoiced is None:
        true_f0 = ContourLookup(truth, hop).at(frame_times)
        unvoiced = frame_times[true_f0 == 0]
    return unvoiced[_was_tracked(unvoiced, frame_times, hop)]


def _found_contours(calls: Sequence[Call], component: str) -> list[ReferenceContour]:
    """The calls' contours of one component, in the same form as true ones."""
    return [
        ReferenceContour(contour.time, contour.f0.astype(float), snr=float(contour.snr.mean()))
        for call in calls
        for contour in call.contours
        if contour.component == component
    ]


def _has(call: Call, component: str) -> bool:
    return any(contour.component == component for contour in call.contours)


def _cut_down(call: Call, component: str) -> Call:
    """The call with only its contours of one component, of which it must have some."""
    contours = tuple(contour for contour in call.contours if contour.component == component)
    end = max(contour.end for contour in contours)
    return replace(call, start=contours[0].start, end=end, contours=contours)
