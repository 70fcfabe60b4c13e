"""What each action of a reviewer does. Calls and contours are named by their numbers."""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from gputrack.analysis.correcting.contours import (
    before,
    ending_at,
    frame_at,
    from_on,
    laid_over,
    scaled,
    seconds_apart,
)
from gputrack.analysis.correcting.draft import Draft
from gputrack.analysis.correcting.retracing import Place, Retracer
from gputrack.errors import GputrackError
from gputrack.store.corrections.carrying import lies_on
from gputrack.store.corrections.records import DrawnContour, Pin
from gputrack.store.results.calls import ACCEPTED, REJECTED, UNREVIEWED
from gputrack.store.results.result import Result, components_of
from gputrack.wording import count, some

_LONGEST_LABEL = 200  # letters
_ABSORBED_SHARE = 0.8  # of another call's contour, which is joined if so much lies on a new trace
# Shares of the retracer's reach.
_BRIDGED_PAUSE = 0.15  # a join traces across a pause that is no longer
_OWN_POINT = 0.5  # a point that is further from the chosen call begins another


class Done(NamedTuple):
    """The outcome of an action, for the person."""

    words: str
    call: int | None = None  # to show as chosen, if that is not the one that was
    contour: int | None = None


class Actions:
    """Each public method is an action. It changes the draft, or raises GputrackError."""

    def __init__(self, draft: Draft, result: Result, retracer: Callable[[], Retracer]) -> None:
        self._draft = draft
        self._result = result
        self._retracer = retracer

    def accept(self, calls: Sequence[int]) -> Done:
        """Of several calls, the rejected stay so."""
        for call in calls:
            status = self._draft.status(call)
            if status == UNREVIEWED or (status == REJECTED and len(calls) == 1):
                kept_as = self._draft.record(call).kept_as
                kept_as = ACCEPTED if kept_as == UNREVIEWED else kept_as
                self._draft.decide(call, kept_as=kept_as, is_rejected=False)
        return Done(f"Accepted {self._changed_in_words(calls)}")

    def reject(self, calls: Sequence[int]) -> Done:
        """Of several calls, only the unreviewed."""
        for call in calls:
            if self._draft.status(call) == UNREVIEWED or len(calls) == 1:
                self._draft.decide(call, is_rejected=True)
        return Done(f"Rejected {self._changed_in_words(calls)}")

    def label(self, calls: Sequence[int], label: str) -> Done:
        label = " ".join(label.encode(errors="replace").decode().split())
        if len(label) > _LONGEST_LABEL:
            raise GputrackError(f"a label has at most {_LONGEST_LABEL} letters, not {len(label):,}")
        for call in calls:
            self._draft.decide(call, label=label)
        verb = "Labelled" if label else "Took the label from"
        return Done(f"{verb} {self._changed_in_words(calls)}")

    def reset(self, call: int) -> Done:
        """Back to what the tracker found, with any calls that it was split from or joined to."""
        self._draft.record(call)
        family = self._draft.family(call)
        for member in family:
            self._draft.reset(member)
        tracked = [member for member in family if self._draft.exists(member)]
        if not tracked:
            return Done(f"Removed call {some(list(map(str, family)))}")
        chosen = call if call in tracked else tracked[0]
        return Done(f"Put call {some(list(map(str, tracked)))} back as tracked", chosen)

    def start(self, call: int, contour: int, time: float, hz: float | None = None) -> Done:
        """Trim or extend the contour's component, to `hz` if that is given."""
        voice, rest = self._voice(call, contour)
        first = voice[0]
        joined = ""
        if frame_at(first, time) < first.first_frame:
            joined = self._extend(call, first, time, hz)
        else:
            self._trim(call, rest, [from_on(one, frame_at(one, time)) for one in voice], time)
        return Done(f"Moved the start of call {call}{joined}")

    def end(self, call: int, contour: int, time: float, hz: float | None = None) -> Done:
        """As `start`."""
        voice, rest = self._voice(call, contour)
        last = voice[-1]
        joined = ""
        if frame_at(last, time) >= last.frames.stop:
            joined = self._extend(call, last, time, hz)
        else:
            self._trim(call, rest, [before(one, frame_at(one, time) + 1) for one in voice], time)
        return Done(f"Moved the end of call {call}{joined}")

    def split(self, call: int, time: float) -> Done:
        """All from that time on becomes a new call."""
        earlier = []
        later = []
        for contour in self._draft.contours(call):
            frame = frame_at(contour, time)
            if head := before(contour, frame):
                earlier.append(ending_at(head, time))
            if tail := from_on(contour, frame):
                later.append(ending_at(tail._replace(number=0) if head else tail, time))
        if not earlier or not later:
            raise GputrackError(f"call {call} can be split only between its start and its end")
        self._draft.redraw(call, earlier)
        new = self._draft.split_off(call, later)
        return Done(f"Split call {call}; its later part is call {new}")

    def join(self, call: int, other: int) -> Done:
        """`other` becomes part of the call. Where both have one component, the call's stays."""
        self._require_two(call, other)
        self._take_in(call, other, self._draft.contours(other))
        return Done(f"Joined call {other} to call {call}")

    def move(self, call: int, contour: int, to: int | None = None) -> Done:
        """To another call, or else to a new one."""
        moved, rest = self._contour(call, contour)
        if to is not None:
            self._require_two(call, to)
            self._take_in(to, call, [moved])
        elif rest:
            self._draft.redraw(call, rest)
            to = self._draft.split_off(call, [moved])
        else:
            raise GputrackError(f"that contour is all of call {call} already")
        return Done(f"Moved a contour from call {call} to call {to}", to, contour)

    def remove(self, call: int, contour: int) -> Done:
        """Without its only contour, a call is rejected."""
        _, rest = self._contour(call, contour)
        if not rest:
            return self.reject([call])
        self._draft.redraw(call, rest)
        return Done(f"Removed a contour from call {call}")

    def scale(self, call: int, contour: int, factor: float) -> Done:
        """Multiply the contour's pitch, as by a half if a harmonic was traced."""
        old, rest = self._contour(call, contour)
        new = scaled(old, factor)
        nyquist = self._result.sample_rate / 2
        if not 1 <= new.f0.min() <= new.f0.max() <= nyquist:
            raise GputrackError(f"the contour would leave the recording's 1 to {nyquist:g} Hz")
        self._draft.redraw(call, [*rest, new])
        return Done(f"Call {call} now has a contour at about {np.median(new.f0):.0f} Hz")

    def swap(self, call: int, contour: int) -> Done:
        """Make a low contour the high one, or a high one the low."""
        old, rest = self._contour(call, contour)
        others = [name for name in components_of(self._result) if name != old.component]
        if not others:
            raise GputrackError(f"this result has only one component, {old.component}")
        if any(one.component == others[0] and _overlap(one, old) for one in rest):
            raise GputrackError(f"call {call} has an {others[0]} there; remove or move that first")
        self._draft.redraw(call, [*rest, old._replace(component=others[0])])
        return Done(f"The contour of call {call} is now {others[0]}")

    def through(
        self,
        channel: int,
        time: float,
        hz: float,
        call: int | None = None,
        contour: int | None = None,
    ) -> Done:
        """Retrace the call through a point. Far from the call, or without one, trace a new call."""
        retracer = self._retracer()
        own = self._draft.contours(call) if call and self._draft.exists(call) else ()
        furthest = _OWN_POINT * retracer.reach
        near = [one for one in own if seconds_apart(one, time, time) <= furthest]
        if call is None or not near:
            place = self._place(channel, retracer.component_at(hz), time, time)
            return self._add(place, retracer.through(place, None, Pin(time, hz)))

        preferred = next((one.component for one in own if one.number == contour), None)
        component = retracer.component_at(hz, preferred)
        alike = [one for one in near if one.component == component]
        old = min(alike, key=lambda one: seconds_apart(one, time, time), default=None)
        place = self._place_of(
            call, component, old.start if old else time, old.end if old else time
        )
        number = self._put(call, old, retracer.through(place, old, Pin(time, hz)))
        return Done(f"Retraced call {call}{self._absorb(call, number)}", call, number)

    def box(self, channel: int, start: float, end: float, low_hz: float, high_hz: float) -> Done:
        """Trace a new call, whose fundamental lies within the box."""
        if not (start < end and 0 <= low_hz < high_hz):
            raise GputrackError("a box needs both a width and a height")
        retracer = self._retracer()
        band = retracer.traced_part_of((low_hz, high_hz))
        place = self._place(channel, retracer.component_at(sqrt(band[0] * band[1])), start, end)
        return self._add(place, retracer.within(place, start, end, band))

    def _changed_in_words(self, calls: Sequence[int]) -> str:
        return f"call {calls[0]}" if len(calls) == 1 else count(len(self._draft.changes), "call")

    def _contour(self, call: int, number: int) -> tuple[DrawnContour, list[DrawnContour]]:
        """That contour of the call, and its others."""
        contours = self._draft.contours(call)
        for contour in contours:
            if contour.number == number:
                return contour, [other for other in contours if other is not contour]
        raise GputrackError(f"call {call} has no contour {number}")

    def _voice(self, call: int, number: int) -> tuple[list[DrawnContour], list[DrawnContour]]:
        """The call's contours of that one's component, and its others."""
        chosen, _ = self._contour(call, number)
        contours = self._draft.contours(call)
        voice = [one for one in contours if one.component == chosen.component]
        return voice, [one for one in contours if one.component != chosen.component]

    def _require_two(self, call: int, other: int) -> None:
        if call == other:
            raise GputrackError(f"that is call {call} itself; point at another call")
        if self._draft.record(call).channel != self._draft.record(other).channel:
            raise GputrackError(f"calls {call} and {other} are in different channels")

    def _place(self, channel: int, component: str, start: float, end: float, own: int = 0) -> Place:
        """With all contours around that time, but for this component of the call `own`."""
        if channel not in self._result.channels:
            raise GputrackError(f"channel {channel} was not tracked")
        reach = self._retracer().reach
        others = [
            contour
            for call in self._draft.calls_between(channel, start - reach, end + reach)
            if self._draft.status(call) != REJECTED or call == own
            for contour in self._draft.contours(call)
            if call != own or contour.component != component
        ]
        return Place(channel, component, others)

    def _place_of(self, call: int, component: str, start: float, end: float) -> Place:
        return self._place(self._draft.record(call).channel, component, start, end, own=call)

    def _trim(
        self, call: int, rest: list[DrawnContour], kept: list[DrawnContour | None], time: float
    ) -> None:
        if not any(kept):
            raise GputrackError("that would leave nothing of the contour; remove it instead")
        self._draft.redraw(call, [*rest, *(ending_at(one, time) for one in kept if one)])

    def _extend(self, call: int, old: DrawnContour, time: float, hz: float | None) -> str:
        """Returns as `_absorb` does."""
        place = self._place_of(call, old.component, min(time, old.start), max(time, old.end))
        longer = ending_at(self._retracer().extended(place, old, time, hz), time)
        return self._absorb(call, self._put(call, old, longer))

    def _add(self, place: Place, contour: DrawnContour) -> Done:
        call = self._draft.add(place.channel, [contour])
        number = self._draft.contours(call)[0].number
        return Done(f"Added call {call}{self._absorb(call, number)}", call, number)

    def _put(self, call: int, old: DrawnContour | None, new: DrawnContour) -> int:
        """In place of `old`, and over any of its component that it meets. Returns its number."""
        rest = []
        for other in self._draft.contours(call):
            if other is old:
                continue
            if other.component == new.component and _touch(other, new):
                new = laid_over(new, other._replace(number=new.number or other.number))
            else:
                rest.append(other)
        self._draft.redraw(call, [*rest, new])
        kept = {other.number for other in rest}
        return next(one.number for one in self._draft.contours(call) if one.number not in kept)

    def _absorb(self, call: int, number: int) -> str:
        """Join the unreviewed calls that a new trace has run over, and say which they were."""
        traced, _ = self._contour(call, number)
        channel = self._draft.record(call).channel
        joined = []
        for other in self._draft.calls_between(channel, traced.start, traced.end):
            if other == call or self._draft.status(other) != UNREVIEWED:
                continue
            contours = self._draft.contours(other)
            rest = [one for one in contours if not _is_run_over(one, traced)]
            has_own_voice = any(one.component == traced.component for one in rest)
            if len(rest) < len(contours) and not has_own_voice:
                self._draft.take_label(call, other)
                self._draft.relate(call, other)
                self._draft.redraw(other, rest)
                if rest:
                    self._take_in(call, other, rest)
                joined.append(f"call {other}")
        return f", and joined {' and '.join(joined)} to it" if joined else ""

    def _take_in(self, call: int, source: int, taken: Sequence[DrawnContour]) -> None:
        """Move contours to the call, each joined to one of its component that it nearly meets."""
        numbers = {contour.number for contour in taken}
        left = [one for one in self._draft.contours(source) if one.number not in numbers]
        if not left:
            self._draft.take_label(call, source)
        self._draft.relate(call, source)
        self._draft.redraw(source, left)
        for contour in taken:
            rest = []
            for own in self._draft.contours(call):
                if joined := self._as_one(call, own, contour):
                    contour = joined
                else:
                    rest.append(own)
            self._draft.redraw(call, [*rest, contour])

    def _as_one(self, call: int, own: DrawnContour, new: DrawnContour) -> DrawnContour | None:
        """None if they are to stay two contours."""
        if own.component != new.component:
            return None
        if _touch(own, new):
            return laid_over(own, new._replace(number=own.number))
        try:
            retracer = self._retracer()
        except GputrackError:  # without the audio, the pause stays
            return None
        if seconds_apart(own, new.start, new.end) > _BRIDGED_PAUSE * retracer.reach:
            return None
        earlier, later = sorted([own, new], key=lambda one: one.start)
        place = self._place_of(call, own.component, earlier.end, later.start)
        bridged = retracer.bridge(place, earlier, later)
        return bridged and bridged._replace(number=own.number)


def _overlap(one: DrawnContour, other: DrawnContour) -> bool:
    return seconds_apart(one, other.start, other.end) < one.hop / 2


def _touch(one: DrawnContour, other: DrawnContour) -> bool:
    """Whether no frame lies between them, nor any gap."""
    are_next = one.frames.start <= other.frames.stop and other.frames.start <= one.frames.stop
    return are_next and frame_at(one, other.start) == other.first_frame


def _is_run_over(contour: DrawnContour, traced: DrawnContour) -> bool:
    return bool(lies_on(contour.time, contour.f0, traced).mean() >= _ABSORBED_SHARE)
