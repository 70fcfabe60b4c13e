"""How well contours match a reference. docs/analysis.md defines each measure."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from gputrack.analysis.scoring import calls as call_scoring
from gputrack.analysis.scoring.spans import Spans
from gputrack.errors import GputrackError
from gputrack.formats.tables.references import Reference
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.result import Call, Result
from gputrack.store.selection import Selection

_SNR_BANDS = {
    "below 10 dB": (-np.inf, 10),
    "10 to 20 dB": (10, 20),
    "20 dB and above": (20, np.inf),
}
_GROSS = 0.2
_WHISTLE_HZ = 350.0


class Found:
    """Contours that can be read at any time."""

    def __init__(self, curves: Sequence[ReferenceContour], hop: float) -> None:
        self.curves, self._reach = list(curves), hop / 2 + 1e-6
        self._spans = Spans(*np.array([curve.time[[0, -1]] for curve in curves]).reshape(-1, 2).T)

    def during(self, time: np.ndarray) -> list[int]:
        return self._spans.meeting(time[0] - self._reach, time[-1] + self._reach)

    def at(self, time: np.ndarray, target: np.ndarray | float = 0.0) -> np.ndarray:
        """f0, or 0. Of contours that sound together, the one nearest the target counts."""
        out, target = np.zeros(len(time)), np.broadcast_to(target, time.shape)
        for curve in (self.curves[n] for n in (self.during(time) if len(time) else ())):
            own = slice(
                *np.searchsorted(time, [curve.time[0] - self._reach, curve.time[-1] + self._reach])
            )
            f0, held = np.interp(time[own], curve.time, curve.f0), out[own]
            out[own] = np.where(
                (held == 0) | (abs(f0 - target[own]) < abs(held - target[own])), f0, held
            )
        return out


def evaluate(
    result: Result, reference: Reference, component: str | None = None, channel: int | None = None
) -> dict[str, dict[str, Any]]:
    """The measures for each component of the reference."""
    own = list(dict.fromkeys(result.components))
    channel = _checked(result, component, channel)
    truth, time = defaultdict(list), np.asarray(result.time[:])
    curves = [curve for curve in reference.curves if curve.channel in (0, channel)]
    named = any(curve.component in own for curve in curves)
    for curve in curves:
        # Only the user can say that one killer whale voice is to stand for the other.
        other_voice = curve.component in ("lfc", "hfc") and own[0] == "lfc" and not component
        if curve.component in own or not (named or other_voice):
            name = curve.component if named else component or own[0]
            kept = _tracked(curve.time, time, result.hop)
            if kept.any():
                truth[name].append(curve._replace(time=curve.time[kept], f0=curve.f0[kept]))
    calls = [call for call in result.calls if call.channel == channel]
    found = defaultdict(list)
    for c in (contour for call in calls for contour in call.contours):
        found[c.component].append(
            ReferenceContour(c.time, c.f0.astype(float), snr=float(c.snr.mean()))
        )
    scores = {}
    for name in (name for name in truth if component in (None, name)):
        estimate, unvoiced = Found(found[name], result.hop), reference.unvoiced(truth[name][0])
        if unvoiced is None:
            unvoiced = time[Found(truth[name], result.hop).at(time) == 0]
        unvoiced = unvoiced[_tracked(unvoiced, time, result.hop)]
        scores[name] = frame_scores(truth[name], unvoiced, estimate, result.sample_rate)
        scores[name] |= whistle_scores(truth[name], estimate) if name == "whistle" else {}
        # Calls are scored by their first component. Of another, only those that have it count.
        candidates = [
            c for c in calls if name == own[0] or any(k.component == name for k in c.contours)
        ]
        scores[name]["calls"] = call_scoring.contour_scores(
            truth[name], candidates, name, result.hop, time
        )
    if not scores:
        raise GputrackError(
            f"the reference has no tracked contour for channel {channel} and {component or own[0]}"
        )
    return scores


def evaluate_boxes(
    result: Result,
    boxes: Sequence[Selection],
    component: str | None = None,
    channel: int | None = None,
) -> dict[str, dict[str, Any]]:
    """The measures of whole calls against a table with a box around each."""
    channel = _checked(result, component, channel)
    time = np.asarray(result.time[:])
    own = [box for box in boxes if box.channel in (None, channel)]
    middles = np.array([(box.start + box.end) / 2 for box in own])
    own = list(compress(own, _tracked(middles, time, result.hop)))
    if not own:
        raise GputrackError(f"the table has no box in what was tracked of channel {channel}")
    calls = [call for call in result.calls if call.channel == channel]
    if component:
        calls = [only for call in calls if (only := _only(call, component))]
    return {"calls": call_scoring.box_scores(own, calls)}


def _only(call: Call, component: str) -> Call | None:
    contours = tuple(contour for contour in call.contours if contour.component == component)
    if not contours:
        return None
    return replace(
        call, start=contours[0].start, end=max(c.end for c in contours), contours=contours
    )


def _checked(result: Result, component: str | None, channel: int | None) -> int:
    """The channel to score."""
    own = list(dict.fromkeys(result.components))
    channel = result.channels[0] if channel is None else channel
    if channel not in result.channels or component not in (None, *own):
        raise GputrackError(
            f"the result has channel(s) {list(result.channels)}, and {', '.join(own)}"
        )
    return channel


def _tracked(times: np.ndarray, axis: np.ndarray, hop: float) -> np.ndarray:
    """Gaps and what was not selected are not scored."""
    return np.searchsorted(axis, times - hop) < np.searchsorted(axis, times + hop)


def _percent(flags: np.ndarray) -> float | None:
    return round(100 * float(np.mean(flags)), 2) if len(flags) else None


def frame_scores(
    truth: Sequence[ReferenceContour], unvoiced: np.ndarray, found: Found, sample_rate: int
) -> dict[str, Any]:
    """All are percentages. A true frame that was left unvoiced is a gross error."""
    true = np.concatenate([curve.f0 for curve in truth])
    f0 = np.concatenate([found.at(curve.time, curve.f0) for curve in truth])
    snr = np.concatenate([np.full(len(curve.f0), _snr(curve, found)) for curve in truth])
    error, alarms = np.abs(f0 / true - 1), found.at(unvoiced) > 0

    def errors(kept: np.ndarray) -> dict[str, Any]:
        fine = error[kept & (error <= _GROSS)]
        return {
            "frames": int(kept.sum()),
            "gross_error": _percent(error[kept] > _GROSS),
            "fine_error": _percent(fine),
        }

    bands = {name: (snr >= low) & (snr < high) for name, (low, high) in _SNR_BANDS.items()}
    bands["unknown"] = np.isnan(snr)
    with np.errstate(divide="ignore"):
        cents = 1200 * np.abs(np.log2(f0 / true))
        lags = np.abs(np.rint(sample_rate / f0) - np.rint(sample_rate / true))
    return {
        **errors(true > 0),
        "by_snr": {name: errors(kept) for name, kept in bands.items() if kept.any()},
        "within_50_cents": _percent(cents < 50),
        "voicing_recall": _percent(f0 > 0),
        "voicing_false_alarm": _percent(alarms),
        "frame_error": _percent(np.concatenate([error > _GROSS, alarms])),
        "lag_strict": _percent(lags == 0),
        "lag_within_1": _percent(lags <= 1),
        "lag_within_2": _percent(lags <= 2),
    }


def _snr(curve: ReferenceContour, found: Found) -> float:
    """The reference's own, or else that of the longest contour found there."""
    others = [found.curves[number] for number in found.during(curve.time)]
    longest = max(others, key=lambda other: len(other.time), default=curve)
    return longest.snr if np.isnan(curve.snr) else curve.snr


def whistle_scores(truth: Sequence[ReferenceContour], found: Found) -> dict[str, Any]:
    """A contour matches the nearest whistle that holds half of it, if that is within 350 Hz."""
    whistles, hits = Found(truth, 0), defaultdict(list)
    for curve in found.curves:
        fits = []
        for number in whistles.during(curve.time):
            distance = np.abs(np.interp(curve.time, *truth[number][:2], np.nan, np.nan) - curve.f0)
            fits += [(np.nanmean(distance), number)] if np.mean(distance >= 0) >= 0.5 else []
        if fits and min(fits)[0] <= _WHISTLE_HZ:
            hits[min(fits)[1]].append((min(fits)[0], curve))
    deviations = [deviation for own in hits.values() for deviation, _ in own]
    covered = [
        np.mean(Found([c for _, c in own], 0.016).at(truth[n].time) > 0) for n, own in hits.items()
    ]
    recalled = np.isin(np.arange(len(truth)), list(hits))
    levels = np.array([curve.snr for curve in truth]).round()
    distinct = np.unique(levels[np.isfinite(levels)])
    return {
        "precision": _percent(np.arange(len(found.curves)) < len(deviations)),
        "recall": _percent(recalled),
        "recall_by_snr": {
            f"{db:g} dB": _percent(recalled[levels == db]) for db in distinct if len(distinct) < 9
        },
        "coverage": _percent(np.array(covered)),
        "fragmentation": round(len(deviations) / len(hits), 2) if hits else None,
        "deviation_hz": round(float(np.mean(deviations)), 1) if hits else None,
    }
