"""Carrying corrections to a result that has been tracked again, by their time and pitch.

A contour that a person drew takes the place of the tracker's new calls that lie on it. A call stays
accepted or rejected only if it is traced as it was when that was decided. A label asks for less.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from math import log

import numpy as np

from gputrack.store.corrections.anchoring import anchor_of, as_tracked, outlines_of
from gputrack.store.corrections.history import Corrections
from gputrack.store.corrections.records import Correction, DrawnContour, Misfit, Outline, Pin
from gputrack.store.results.calls import CORRECTED, UNREVIEWED
from gputrack.store.results.result import Result, preset_of, rows_between, rows_of_call, timeline_of
from gputrack.store.results.time_axis import TimeAxis
from gputrack.store.timeline import Source

# Two traces are the same if each component's ends and pitches differ by no more than this.
_END_SECONDS = 0.03  # at scale 1
_END_SHARE = 0.1  # of the duration, if that is more
_MEAN_PITCH = 0.03  # as a log ratio
_EXTREME_PITCH = 0.12  # a steep end moves far in one frame
# They are of the same call if one component shares this much time, and its mean pitch is this near.
_SHARED_TIME = 0.5
_SIMILAR_PITCH = 0.1

_ON_PITCH = 0.04  # log ratio within which a frame lies on a drawn contour
_COVERED_SHARE = 0.5  # of a new call's frames that lie on drawn contours, from which it gives way

Likeness = Callable[[Sequence[Outline], Sequence[Outline]], bool]


class _NoPlaceError(Exception):
    """A correction does not fit. The arguments are the further fields of its `Misfit`."""


def carried(earlier: Corrections, result: Result) -> Corrections:
    """The corrections with the numbers, times and frames of this result, which is the tracker's.

    Those that did not fit an earlier result are tried again.
    """
    carrier = _Carrier(result)
    waiting = [
        *earlier.calls.items(),
        *((0, misfit.correction._replace(kin=())) for misfit in earlier.misfits),
    ]
    new_numbers = {}
    # A label may go to a call that is taken, and a drawn contour leaves accepted calls alone.
    for number, correction in sorted(waiting, key=lambda numbered: _turn(numbered[1])):
        try:
            new_numbers[number] = carrier.place(correction)
        except _NoPlaceError as error:
            if not correction.is_gone:  # what it was joined to speaks for it
                carrier.misfits.append(Misfit(correction, *error.args))
    for number, correction in carrier.calls.items():
        kin = tuple(new_numbers[call] for call in correction.kin if call in new_numbers)
        carrier.calls[number] = correction._replace(kin=kin)
    carrier.remove_covered()
    return Corrections(carrier.calls, sorted(carrier.misfits, key=lambda one: one.correction.start))


def _turn(correction: Correction) -> tuple[bool, bool]:
    return correction.status == UNREVIEWED, correction.contours is not None


class _Carrier:
    """Places corrections in a result, one at a time."""

    def __init__(self, result: Result) -> None:
        self.calls: dict[int, Correction] = {}
        self.misfits: list[Misfit] = []
        self._result = result
        self._timeline = timeline_of(result)
        self._axis = TimeAxis(result)
        self._is_same_trace = partial(_is_same_trace, scale=preset_of(result).scale)
        self._new_calls = count(len(result.calls) + 1)
        self._new_contours = count(len(result.contours) + 1)
        self._covered: dict[int, set[tuple[int, int]]] = defaultdict(set)  # call: (row, frame)
        self._covered_by: dict[int, int] = {}
        self._sources: dict[str, list[Source]] = defaultdict(list)
        for source in self._timeline.sources:
            self._sources[source.fingerprint].append(source)

    def place(self, earlier: Correction) -> int:
        """Returns the number of its call."""
        if earlier.channel not in self._result.channels:
            raise _NoPlaceError("its channel is no longer tracked")
        correction = self._on_this_timeline(earlier)
        if correction.contours:
            return self._place_drawn(correction)
        if call := self._free_call_like(correction, self._is_same_trace):
            return self._give(call, correction)
        similar = next(self._calls_like(correction, _is_same_call), None)
        if similar is None:
            raise _NoPlaceError("the tracker no longer finds it")
        if correction.label is not None:
            present = self.calls.get(similar) or as_tracked(self._result, similar)
            if present.label is None or correction.status == UNREVIEWED:
                self.calls[similar] = present._replace(label=correction.label)
        if correction.status != UNREVIEWED:
            raise _NoPlaceError(f"it is now traced otherwise, as call {similar}", similar)
        return similar

    def remove_covered(self) -> None:
        """Remove the calls of the tracker that are parts of drawn ones."""
        for call, frames in self._covered.items():
            present = self.calls.get(call) or as_tracked(self._result, call)
            if present.status == UNREVIEWED and self._is_most_of(call, len(frames)):
                kin = (self._covered_by[call],)
                self.calls[call] = present._replace(kept_as=CORRECTED, contours=(), kin=kin)

    def _give(self, call: int, correction: Correction) -> int:
        self.calls[call] = correction._replace(tracked=outlines_of(self._result, call))
        return call

    def _on_this_timeline(self, correction: Correction) -> Correction:
        """Shifted as far as its file has moved."""
        old = correction.anchor
        sample = round((correction.start - old.start) * self._timeline.sample_rate)
        anchors = [
            anchor_of(self._timeline, source)
            for source in self._sources[old.fingerprint]
            if source.offset <= sample <= source.offset + source.samples
        ]
        if not anchors:
            raise _NoPlaceError("its audio is no longer part of the result")
        new = min(anchors, key=lambda one: (one.name != old.name, abs(one.start - old.start)))
        shift = new.start - old.start
        tracked = tuple(
            outline._replace(start=outline.start + shift, end=outline.end + shift)
            for outline in correction.tracked
        )
        contours = correction.contours and tuple(
            _shifted(contour, shift) for contour in correction.contours
        )
        return correction._replace(anchor=new, tracked=tracked, contours=contours)

    def _place_drawn(self, correction: Correction) -> int:
        contours = tuple(map(self._on_this_axis, correction.contours or ()))
        correction = correction._replace(contours=contours)
        beneath: Counter[int] = Counter()
        for contour in contours:
            for call, row, frames in self._frames_beneath(contour, correction.channel):
                self._covered[call].update((row, frame) for frame in frames)
                beneath[call] += len(frames)
        replaced = (
            call
            for call, frames in beneath.most_common()
            if call not in self.calls and self._is_most_of(call, frames)
        )
        number = (
            self._free_call_like(correction, self._is_same_trace)
            or next(replaced, None)
            # After a halving, say, the tracker's faulty call does not lie on the drawn one.
            or self._free_call_like(correction, _is_same_call)
            or next(self._new_calls)
        )
        self._covered_by |= dict.fromkeys(beneath, number)
        return self._give(number, correction)

    def _on_this_axis(self, contour: DrawnContour) -> DrawnContour:
        """With this result's frames, which may lie at other times."""
        if contour.component not in self._result.components:
            raise _NoPlaceError(f"the result no longer has the component {contour.component}")
        span = self._axis.span(contour.start, contour.end, holding=contour.start)
        if not span or span.time[-1] < contour.end - span.hop:
            raise _NoPlaceError("its time is no longer tracked")
        values = [np.interp(span.time, contour.time, row) for row in contour.values]
        return contour._replace(
            number=next(self._new_contours),
            first_frame=span.frames.start,
            start=span.start,
            hop=span.hop,
            values=np.array(values, np.float32),
        )

    def _frames_beneath(
        self, contour: DrawnContour, channel: int
    ) -> Iterator[tuple[int, int, list[int]]]:
        """For each of the tracker's contours nearby: its call, its row, and its frames on this."""
        for row in rows_between(self._result, channel, contour.start, contour.end).tolist():
            found = self._result.contours[row]
            is_on = lies_on(found.time, found.f0, contour)
            yield found.call, row, np.flatnonzero(is_on).tolist()

    def _is_most_of(self, call: int, frames: int) -> bool:
        all_frames = self._result.table["frames"][rows_of_call(self._result, call)].sum()
        return bool(frames >= _COVERED_SHARE * all_frames)

    def _free_call_like(self, correction: Correction, is_like: Likeness) -> int | None:
        alike = self._calls_like(correction, is_like)
        return next((call for call in alike if call not in self.calls), None)

    def _calls_like(self, correction: Correction, is_like: Likeness) -> Iterator[int]:
        """The tracker's calls that are like the one that was corrected."""
        if not correction.tracked:
            return
        start = min(outline.start for outline in correction.tracked)
        end = max(outline.end for outline in correction.tracked)
        rows = rows_between(self._result, correction.channel, start, end)
        for call in np.unique(self._result.table["call"][rows]).tolist():
            if is_like(correction.tracked, outlines_of(self._result, call)):
                yield call


def lies_on(time: np.ndarray, f0: np.ndarray, contour: DrawnContour) -> np.ndarray:
    """Whether each of these frames lies on the contour."""
    is_during = np.abs(time - np.clip(time, contour.start, contour.end)) < contour.hop / 2
    drawn_f0 = np.interp(time, contour.time, contour.f0)
    return is_during & (np.abs(np.log(f0 / drawn_f0)) < _ON_PITCH)


def _shifted(contour: DrawnContour, seconds: float) -> DrawnContour:
    pins = tuple(Pin(pin.time + seconds, pin.hz) for pin in contour.pins)
    set_ends = tuple(time + seconds for time in contour.set_ends)
    return contour._replace(start=contour.start + seconds, pins=pins, set_ends=set_ends)


def _is_same_trace(old: Sequence[Outline], new: Sequence[Outline], scale: float) -> bool:
    return len(old) == len(new) and all(map(partial(_is_same_outline, scale=scale), old, new))


def _is_same_outline(old: Outline, new: Outline, scale: float) -> bool:
    slack = max(scale * _END_SECONDS, _END_SHARE * (old.end - old.start))
    return (
        old.component == new.component
        and abs(new.start - old.start) <= slack
        and abs(new.end - old.end) <= slack
        and abs(log(new.mean_hz / old.mean_hz)) <= _MEAN_PITCH
        and abs(log(new.min_hz / old.min_hz)) <= _EXTREME_PITCH
        and abs(log(new.max_hz / old.max_hz)) <= _EXTREME_PITCH
    )


def _is_same_call(old: Sequence[Outline], new: Sequence[Outline]) -> bool:
    return any(_is_similar_outline(one, other) for one in old for other in new)


def _is_similar_outline(old: Outline, new: Outline) -> bool:
    shared = min(old.end, new.end) - max(old.start, new.start)
    covered = max(old.end, new.end) - min(old.start, new.start)
    is_near = abs(log(new.mean_hz / old.mean_hz)) <= _SIMILAR_PITCH
    return is_near and shared >= _SHARED_TIME * covered
