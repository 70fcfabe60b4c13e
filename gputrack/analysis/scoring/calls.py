"""How well whole calls match a reference of contours or of boxes. See docs/analysis.md."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.scoring.spans import Spans
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.result import Call, Contour
from gputrack.store.selection import Selection

_PITCH_TOLERANCE = 0.04  # of the true pitches within `_NEARBY` seconds
_NEARBY = 0.005
_ALLOWED_SHARE = 0.1  # of a call may be missed, and as much added, without correction;
_ALLOWED_SECONDS = 0.03  # and always this much
_ALLOWED_BOX_SECONDS = 0.1  # as people draw boxes with a margin
_LEAST_BOX_OVERLAP = 0.2  # of the time that a box and a call cover together
_A_GOOD_PART = 0.25  # of the shorter of two calls, which makes them share a call
_END_PERCENTILE = 90
_SLACK = 1e-6  # seconds


class _Extents(NamedTuple):
    """Of some calls, in seconds."""

    start: np.ndarray
    end: np.ndarray
    length: np.ndarray  # that they sound for


class _Match(NamedTuple):
    true: _Extents
    found: _Extents
    shared: dict[tuple[int, int], float]  # the seconds that a true and a found call have in common
    pairs: list[tuple[int, int]]
    whole: np.ndarray  # of each pair


def contour_scores(
    truth: Sequence[ReferenceContour],
    found: Sequence[Call],
    component: str,
    hop: float,
    axis: np.ndarray | None = None,
) -> dict[str, Any]:
    """Calls are paired by their right frames of one component. Ends are that component's.

    `axis` has the times of the frames, if those are not the multiples of `hop`.
    """
    match = _match_contours(truth, found, component, hop, axis)
    right = sum(match.shared[pair] for pair in match.pairs)
    return _scores(match) | {"own_frames": _percent(right, match.true.length.sum())}


def needs_no_correction(
    truth: Sequence[ReferenceContour], found: Sequence[Call], component: str, hop: float
) -> np.ndarray:
    """For each found call."""
    match = _match_contours(truth, found, component, hop)
    whole = np.zeros(len(found), bool)
    whole[[column for _, column in match.pairs]] = match.whole
    return whole


def _match_contours(
    truth: Sequence[ReferenceContour],
    found: Sequence[Call],
    component: str,
    hop: float,
    axis: np.ndarray | None = None,
) -> _Match:
    by_call = defaultdict(list)
    for number, curve in enumerate(truth):
        by_call[curve.call or number].append(curve)
    true = list(by_call.values())
    voices = [[c for c in call.contours if c.component == component] for call in found]

    def right_seconds(row: int, column: int) -> float:
        return hop * sum(_right_frames(true[row], contour) for contour in voices[column])

    true_extents = _extents(true, hop, axis)
    extents = _extents(voices, hop, axis)
    shared = _overlaps(true_extents, extents, right_seconds)
    pairs = _paired(shared)
    right = np.array([shared[pair] for pair in pairs])
    rows, columns = np.array(pairs, int).reshape(-1, 2).T
    wrong = np.maximum(true_extents.length[rows], extents.length[columns]) - right
    allowed = np.maximum(_ALLOWED_SHARE * true_extents.length[rows], _ALLOWED_SECONDS)
    return _Match(true_extents, extents, shared, pairs, wrong <= allowed + _SLACK)


def _extents(
    calls: Sequence[Sequence[ReferenceContour | Contour]], hop: float, axis: np.ndarray | None
) -> _Extents:
    def frames(curve: ReferenceContour | Contour) -> float:
        if axis is not None:
            before, until = axis.searchsorted([curve.time[0] - _SLACK, curve.time[-1] + _SLACK])
            return float(max(until - before, 1))
        first = np.ceil(curve.time[0] / hop - _SLACK)
        return max(np.floor(curve.time[-1] / hop + _SLACK) - first + 1, 1)

    return _Extents(
        start=np.array([min((curve.time[0] for curve in call), default=np.nan) for call in calls]),
        end=np.array([max((curve.time[-1] for curve in call), default=np.nan) for call in calls]),
        length=np.array([hop * sum(map(frames, call)) for call in calls]),
    )


def _right_frames(truth: Sequence[ReferenceContour], contour: Contour) -> int:
    right = np.zeros(len(contour.time), bool)
    for curve in truth:
        nearby = np.interp(contour.time + np.c_[[-_NEARBY, 0, _NEARBY]], curve.time, curve.f0)
        right |= (
            (contour.time >= curve.time[0] - _SLACK)
            & (contour.time <= curve.time[-1] + _SLACK)
            & (contour.f0 >= nearby.min(axis=0) * (1 - _PITCH_TOLERANCE))
            & (contour.f0 <= nearby.max(axis=0) * (1 + _PITCH_TOLERANCE))
        )
    return int(right.sum())


def box_scores(boxes: Sequence[Selection], found: Sequence[Call]) -> dict[str, Any]:
    """A box may hold a call's fundamental or only its harmonics, so calls are paired by time."""
    boxes = _without_further_voices(boxes, found)
    true = _spans(boxes)
    extents = _spans(found)

    def shared_seconds(row: int, column: int) -> float:
        box = boxes[row]
        call = found[column]
        lowest = min(contour.f0.min() for contour in call.contours)
        return _during(box, call) if lowest <= (box.high_hz or np.inf) else 0.0

    shared = _overlaps(true, extents, shared_seconds)
    fits = {pair: _fit(boxes[pair[0]], found[pair[1]]) for pair in shared}
    pairs = _paired({pair: fit for pair, fit in fits.items() if fit >= _LEAST_BOX_OVERLAP})
    rows, columns = np.array(pairs, int).reshape(-1, 2).T
    errors = np.abs(
        [true.start[rows] - extents.start[columns], true.end[rows] - extents.end[columns]]
    )
    allowed = np.maximum(_ALLOWED_SHARE * true.length[rows], _ALLOWED_BOX_SECONDS)
    return _scores(_Match(true, extents, shared, pairs, errors.max(axis=0) <= allowed))


def _spans(items: Sequence[Selection | Call | Contour]) -> _Extents:
    start, end = np.array([(item.start, item.end) for item in items]).reshape(-1, 2).T
    return _Extents(start, end, end - start)


def _during(box: Selection, other: Call | Contour) -> float:
    return max(min(box.end, other.end) - max(box.start, other.start), 0.0)


def _fit(box: Selection, other: Call | Contour) -> float:
    """The time that the two share, over the time that they cover."""
    covered = max(box.end, other.end) - min(box.start, other.start)
    return _during(box, other) / max(covered, _SLACK)


def _without_further_voices(boxes: Sequence[Selection], found: Sequence[Call]) -> list[Selection]:
    """Boxes that each hold just one contour of the same call count as one, as in our own tables."""
    contours = [contour for call in found for contour in call.contours]
    extents = _spans(contours)
    spans = Spans(extents.start, extents.end)
    merged: dict[int, Selection] = {}
    taken: set[int] = set()
    others = []
    for box in boxes:
        near = (contours[n] for n in spans.meeting(box.start, box.end))
        held = [c for c in near if c.id not in taken and _is_tight(box, c)]
        if not held:
            others.append(box)
            continue
        contour = max(held, key=lambda c: _fit(box, c))
        taken.add(contour.id)
        earlier = merged.get(contour.call, box)
        start = min(earlier.start, box.start)
        end = max(earlier.end, box.end)
        merged[contour.call] = box._replace(start=start, end=end)
    return [*merged.values(), *others]


def _is_tight(box: Selection, contour: Contour) -> bool:
    """Whether the box is drawn around this contour's fundamental, and leaves out its harmonics."""
    low = box.low_hz or 0
    high = box.high_hz or np.inf
    holds = low <= np.median(contour.f0) <= high < contour.f0.max() + contour.f0.min()
    return bool(holds) and _fit(box, contour) > 1 - _A_GOOD_PART


def _overlaps(
    true: _Extents, found: _Extents, measure: Callable[[int, int], float]
) -> dict[tuple[int, int], float]:
    """The measure of each true and found call that sound together, if it is above 0."""
    spans = Spans(found.start, found.end)
    measures = {
        (row, column): measure(row, column)
        for row, (start, end) in enumerate(zip(true.start, true.end, strict=True))
        for column in spans.meeting(start, end)
    }
    return {pair: value for pair, value in measures.items() if value > 0}


def _paired(gains: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    """One to one, with the greatest gain in all."""
    from scipy.sparse import coo_array, eye_array, hstack
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not gains:
        return []
    # Every row may also stay single, by a column of its own that gains nothing.
    places = tuple(np.array(list(gains), np.int32).T)
    offers = coo_array((1 + np.array(list(gains.values())), places))
    graph = hstack([offers, eye_array(offers.shape[0])], format="csr")
    rows, columns = min_weight_full_bipartite_matching(graph, maximize=True)
    return [pair for pair in zip(rows.tolist(), columns.tolist(), strict=True) if pair in gains]


def _scores(match: _Match) -> dict[str, Any]:
    true, found, shared, pairs, whole = match
    reported = len(found.start)
    rows, columns = np.array(pairs, int).reshape(-1, 2).T
    links = [
        (row, column)
        for (row, column), seconds in shared.items()
        if seconds >= _A_GOOD_PART * min(true.length[row], found.length[column])
    ]
    single_rows = set(range(len(true.start))).difference(rows.tolist())
    single_columns = set(range(len(found.start))).difference(columns.tolist())

    def error_ms(true_times: np.ndarray, times: np.ndarray) -> int | None:
        errors = np.abs(true_times[rows] - times[columns])
        return round(1000 * np.percentile(errors, _END_PERCENTILE)) if pairs else None

    return {
        "true_calls": len(true.start),
        "reported_calls": reported,
        "missed_calls": len(single_rows),
        "false_calls": reported - len(pairs),
        "split_calls": len(
            {row for row, column in links if column in single_columns} - single_rows
        ),
        "merged_calls": len({row for row, _ in links} & single_rows),
        "recall": _percent(len(pairs), len(true.start)),
        "precision": _percent(len(pairs), reported),
        "whole": _percent(whole.sum(), len(true.start)),
        "whole_of_reported": _percent(whole.sum(), reported),
        "start_error_ms": error_ms(true.start, found.start),
        "end_error_ms": error_ms(true.end, found.end),
    }


def _percent(part: float, whole: float) -> float | None:
    return round(100 * float(part) / float(whole), 2) if whole else None
