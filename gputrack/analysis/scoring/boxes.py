"""How well whole calls match a reference of boxes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gputrack.analysis.scoring.pairing import (
    ALLOWED_SHARE,
    CallPair,
    Extents,
    Pairing,
    best_partners,
    call_scores,
    overlaps,
    sides,
)
from gputrack.analysis.scoring.spans import SLACK_SECONDS, Spans
from gputrack.store.results.calls import Call, Contour
from gputrack.store.selection import Selection

# Each end of a whole call may be this far off, however short it is: people draw with a margin.
_ALLOWED_SECONDS = 0.1  # at scale 1
# A fit is the time that two things share, over the time that they cover together.
_LEAST_FIT = 0.2  # of a box and a call, for them to be partners
_TIGHT_FIT = 0.75  # a box that fits a contour better than this may have been drawn around it


def box_scores(
    boxes: Sequence[Selection], found: Sequence[Call], scale: float = 1.0
) -> dict[str, Any]:
    """The measures of `call_scores`, for a reference with a box around each call or voice.

    A box may hold a call's fundamental or only its harmonics, so boxes and calls are paired by
    time. Frequency only rules out a call that lies wholly above the box.
    """
    boxes = _one_box_for_each_call(boxes, found)

    def seconds_in_box(pair: CallPair) -> float:
        box = boxes[pair.true]
        call = found[pair.found]
        lowest_hz = min(contour.f0.min() for contour in call.contours)
        return _shared_seconds(box, call) if lowest_hz <= (box.high_hz or np.inf) else 0.0

    true_extents = _extents(boxes)
    found_extents = _extents(found)
    shared_seconds = overlaps(true_extents, found_extents, seconds_in_box)
    fits = {pair: _fit(boxes[pair.true], found[pair.found]) for pair in shared_seconds}
    partners = best_partners({pair: fit for pair, fit in fits.items() if fit >= _LEAST_FIT})

    true_paired, found_paired = sides(partners)
    start_error = np.abs(true_extents.start[true_paired] - found_extents.start[found_paired])
    end_error = np.abs(true_extents.end[true_paired] - found_extents.end[found_paired])
    allowed = np.maximum(ALLOWED_SHARE * true_extents.length[true_paired], scale * _ALLOWED_SECONDS)
    is_whole = np.maximum(start_error, end_error) <= allowed
    return call_scores(Pairing(true_extents, found_extents, shared_seconds, partners, is_whole))


def _extents(sounds: Sequence[Selection | Call | Contour]) -> Extents:
    start = np.array([sound.start for sound in sounds])
    end = np.array([sound.end for sound in sounds])
    return Extents(start, end, length=end - start)


def _shared_seconds(box: Selection, sound: Call | Contour) -> float:
    return max(min(box.end, sound.end) - max(box.start, sound.start), 0.0)


def _fit(box: Selection, sound: Call | Contour) -> float:
    covered_seconds = max(box.end, sound.end) - min(box.start, sound.start)
    return _shared_seconds(box, sound) / max(covered_seconds, SLACK_SECONDS)


def _one_box_for_each_call(boxes: Sequence[Selection], found: Sequence[Call]) -> list[Selection]:
    """Merge the boxes that are each drawn tightly around one contour of the same found call.

    gputrack's own tables have such boxes. Left apart, all but one would count as missed calls.
    """
    contours = [contour for call in found for contour in call.contours]
    extents = _extents(contours)
    spans = Spans(extents.start, extents.end)
    box_of_call: dict[int, Selection] = {}
    boxed_ids: set[int] = set()
    loose_boxes = []
    for box in boxes:
        meanwhile = (contours[number] for number in spans.meeting(box.start, box.end))
        held = [
            contour
            for contour in meanwhile
            if contour.id not in boxed_ids and _is_tight(box, contour)
        ]
        if not held:
            loose_boxes.append(box)
            continue
        best = max(held, key=lambda contour: _fit(box, contour))
        boxed_ids.add(best.id)
        earlier = box_of_call.get(best.call, box)
        box_of_call[best.call] = box._replace(
            start=min(earlier.start, box.start), end=max(earlier.end, box.end)
        )
    return [*box_of_call.values(), *loose_boxes]


def _is_tight(box: Selection, contour: Contour) -> bool:
    """Whether the box is drawn around this contour's fundamental, and leaves out its harmonics."""
    low_hz = box.low_hz or 0
    high_hz = box.high_hz or np.inf
    holds_fundamental = low_hz <= np.median(contour.f0) <= high_hz
    # The second harmonic runs from twice the lowest f0 to twice the highest. This is its middle.
    second_harmonic_hz = contour.f0.max() + contour.f0.min()
    if not (holds_fundamental and high_hz < second_harmonic_hz):
        return False
    return _fit(box, contour) > _TIGHT_FIT
