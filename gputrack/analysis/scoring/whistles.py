"""How well contours match true whistles, each of which may have been traced in fragments."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.analysis.scoring.shares import mean_percent
from gputrack.formats.tables.references.curves import ReferenceContour

_LEAST_SHARE_INSIDE = 0.5  # of a contour's frames must lie between the ends of its whistle
# These two are at scale 1.
_MOST_DEVIATION_HZ = 350.0  # that a contour may be off its whistle, on average
_COVERAGE_HOP = 0.016  # seconds; a fragment covers half of this beyond each of its ends
_MOST_SNR_LEVELS = 8  # recall is given by SNR only if the reference has no more levels than this


class _Fragment(NamedTuple):
    """A found contour that matches a true whistle."""

    contour: ReferenceContour
    whistle: int  # the whistle's place in the truth
    deviation_hz: float  # their mean distance


def whistle_scores(
    truth: Sequence[ReferenceContour], found: ContourLookup, scale: float = 1.0
) -> dict[str, Any]:
    """The measures of detection, for a reference with one contour for each whistle.

    A found contour matches the nearest whistle that holds half of it, if that is within 350 Hz.

    Returns
    -------
    dict
        `fragmentation` is the number of contours for each matched whistle, `deviation_hz` is their
        mean error, and the other measures are percentages.
    """
    fragments_of = _fragments_by_whistle(truth, found, _MOST_DEVIATION_HZ / scale)
    deviations = [
        fragment.deviation_hz for fragments in fragments_of.values() for fragment in fragments
    ]
    coverages = [
        _coverage(truth[number], fragments, scale) for number, fragments in fragments_of.items()
    ]
    is_recalled = np.isin(np.arange(len(truth)), list(fragments_of))
    matched = len(deviations)
    return {
        "precision": mean_percent(np.arange(len(found.contours)) < matched),
        "recall": mean_percent(is_recalled),
        "recall_by_snr": _recall_by_snr(truth, is_recalled),
        "coverage": mean_percent(np.array(coverages)),
        "fragmentation": round(matched / len(fragments_of), 2) if matched else None,
        "deviation_hz": round(float(np.mean(deviations)), 1) if matched else None,
    }


def _fragments_by_whistle(
    truth: Sequence[ReferenceContour], found: ContourLookup, most_hz: float
) -> dict[int, list[_Fragment]]:
    """The contours that match each whistle. Whistles that none matches are left out."""
    whistles = ContourLookup(truth, hop=0)
    fragments_of = defaultdict(list)
    for contour in found.contours:
        fragment = _as_fragment(contour, whistles)
        if fragment is not None and fragment.deviation_hz <= most_hz:
            fragments_of[fragment.whistle].append(fragment)
    return fragments_of


def _as_fragment(contour: ReferenceContour, whistles: ContourLookup) -> _Fragment | None:
    """The contour as a part of the nearest whistle that holds enough of it, if any does."""
    matches = []
    for number in whistles.during(contour.time):
        whistle = whistles.contours[number]
        true_f0 = np.interp(contour.time, whistle.time, whistle.f0, left=np.nan, right=np.nan)
        distance_hz = np.abs(true_f0 - contour.f0)
        if np.mean(~np.isnan(distance_hz)) < _LEAST_SHARE_INSIDE:
            continue
        matches.append(_Fragment(contour, number, np.nanmean(distance_hz)))
    return min(matches, key=lambda match: match.deviation_hz, default=None)


def _coverage(whistle: ReferenceContour, fragments: Sequence[_Fragment], scale: float) -> float:
    """The share of the whistle's points at which one of its fragments sounds."""
    traced = ContourLookup([fragment.contour for fragment in fragments], scale * _COVERAGE_HOP)
    return float(np.mean(traced.at(whistle.time) > 0))


def _recall_by_snr(
    truth: Sequence[ReferenceContour], is_recalled: np.ndarray
) -> dict[str, float | None]:
    snr = np.array([whistle.snr for whistle in truth]).round()
    levels = np.unique(snr[np.isfinite(snr)])
    if len(levels) > _MOST_SNR_LEVELS:
        return {}
    return {f"{level:g} dB": mean_percent(is_recalled[snr == level]) for level in levels}
