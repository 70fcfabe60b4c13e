"""How well whole calls match a reference of contours."""

from collections import defaultdict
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
from gputrack.analysis.scoring.shares import percent
from gputrack.analysis.scoring.spans import SLACK_SECONDS
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.results.calls import Call, Contour

# A found frame is right if its f0 is within this share of the true f0, give or take this time.
# Times are at scale 1.
_PITCH_TOLERANCE = 0.04
_TIME_TOLERANCE_SECONDS = 0.005
_ALLOWED_SECONDS = 0.03  # a whole call may miss this much and add this much, however short it is
_SLACK_FRAMES = 1e-6  # a time that is this close to a frame's differs from it only by rounding


def contour_scores(
    truth: Sequence[ReferenceContour],
    found: Sequence[Call],
    component: str,
    hop: float,
    frame_times: np.ndarray | None = None,
    scale: float = 1.0,
) -> dict[str, Any]:
    """The measures of whole calls, which are paired by their right frames.

    Parameters
    ----------
    truth
        The true contours of one component. Those with the same `call` are one call, and one with
        no `call` is a call of its own.
    found
        The calls to score.
    component
        Only these contours of a found call count, for its ends as well as for its frames.
    hop
        Seconds between frames.
    frame_times
        The time of every frame in seconds, if those are not the multiples of `hop`.
    scale
        The preset's, by which the times that are tolerated grow.

    Returns
    -------
    dict
        The measures of `call_scores`, and `own_frames`: the percentage of true frames that are
        right in their call's partner.
    """
    pairing = _pair_by_right_frames(truth, found, component, hop, frame_times, scale)
    right_seconds = sum(pairing.shared_seconds[pair] for pair in pairing.partners)
    return call_scores(pairing) | {"own_frames": percent(right_seconds, pairing.true.length.sum())}


def needs_no_correction(
    truth: Sequence[ReferenceContour], found: Sequence[Call], component: str, hop: float
) -> np.ndarray:
    """For each found call, whether it is the whole of a true one. See `contour_scores`."""
    pairing = _pair_by_right_frames(truth, found, component, hop, frame_times=None, scale=1.0)
    is_whole = np.zeros(len(found), bool)
    is_whole[[pair.found for pair in pairing.partners]] = pairing.is_whole
    return is_whole


def _pair_by_right_frames(
    truth: Sequence[ReferenceContour],
    found: Sequence[Call],
    component: str,
    hop: float,
    frame_times: np.ndarray | None,
    scale: float,
) -> Pairing:
    true_calls = _grouped_by_call(truth)
    found_calls = [
        [contour for contour in call.contours if contour.component == component] for call in found
    ]

    def right_seconds(pair: CallPair) -> float:
        true_call = true_calls[pair.true]
        contours = found_calls[pair.found]
        return hop * sum(_right_frames(true_call, contour, scale) for contour in contours)

    true_extents = _extents(true_calls, hop, frame_times)
    found_extents = _extents(found_calls, hop, frame_times)
    shared_seconds = overlaps(true_extents, found_extents, right_seconds)
    partners = best_partners(shared_seconds)

    true_paired, found_paired = sides(partners)
    true_length = true_extents.length[true_paired]
    found_length = found_extents.length[found_paired]
    right = np.array([shared_seconds[pair] for pair in partners])
    missed_or_added = np.maximum(true_length, found_length) - right  # whichever is more
    allowed = np.maximum(ALLOWED_SHARE * true_length, scale * _ALLOWED_SECONDS)
    is_whole = missed_or_added <= allowed + SLACK_SECONDS
    return Pairing(true_extents, found_extents, shared_seconds, partners, is_whole)


def _grouped_by_call(truth: Sequence[ReferenceContour]) -> list[list[ReferenceContour]]:
    by_call = defaultdict(list)
    for number, contour in enumerate(truth):
        by_call[contour.call or number].append(contour)
    return list(by_call.values())


def _extents(
    calls: Sequence[Sequence[ReferenceContour | Contour]],
    hop: float,
    frame_times: np.ndarray | None,
) -> Extents:
    """A call with no contours starts and ends at NaN, and so overlaps nothing."""
    starts = [min((contour.time[0] for contour in call), default=np.nan) for call in calls]
    ends = [max((contour.time[-1] for contour in call), default=np.nan) for call in calls]
    lengths = [
        hop * sum(_frame_count(contour, hop, frame_times) for contour in call) for call in calls
    ]
    return Extents(np.array(starts), np.array(ends), np.array(lengths))


def _frame_count(
    contour: ReferenceContour | Contour, hop: float, frame_times: np.ndarray | None
) -> float:
    """The number of frames between the contour's ends, and at least 1."""
    start = contour.time[0]
    end = contour.time[-1]
    if frame_times is not None:
        first, stop = frame_times.searchsorted([start - SLACK_SECONDS, end + SLACK_SECONDS])
        return float(max(stop - first, 1))
    first = np.ceil(start / hop - _SLACK_FRAMES)
    last = np.floor(end / hop + _SLACK_FRAMES)
    return max(last - first + 1, 1)


def _right_frames(true_call: Sequence[ReferenceContour], found: Contour, scale: float) -> int:
    """How many frames of a found contour lie on any contour of a true call."""
    shifts = scale * np.array([-_TIME_TOLERANCE_SECONDS, 0, _TIME_TOLERANCE_SECONDS])
    nearby_times = found.time + shifts[:, None]
    is_right = np.zeros(len(found.time), bool)
    for true in true_call:
        nearby_f0 = np.interp(nearby_times, true.time, true.f0)
        is_right |= (
            (found.time >= true.time[0] - SLACK_SECONDS)
            & (found.time <= true.time[-1] + SLACK_SECONDS)
            & (found.f0 >= nearby_f0.min(axis=0) * (1 - _PITCH_TOLERANCE))
            & (found.f0 <= nearby_f0.max(axis=0) * (1 + _PITCH_TOLERANCE))
        )
    return int(is_right.sum())
