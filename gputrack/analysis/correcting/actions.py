"""What each action of a reviewer does. Calls and contours are named by their numbers."""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gputrack.analysis.correcting.contours import (
    Place,
    before,
    ending_at,
    frame_at,
    from_on,
    overlap,
    scaled,
    seconds_apart,
)
from gputrack.analysis.correcting.draft import Draft
from gputrack.analysis.correcting.joining import Joiner
from gputrack.errors import GputrackError
from gputrack.store.corrections.records import DrawnContour, Pin
from gputrack.store.results.calls import ACCEPTED, REJECTED, UNREVIEWED
from gputrack.store.results.result import Result, components_of
from gputrack.wording import count, some

if TYPE_CHECKING:
    from gputrack.analysis.correcting.retracing import Retracer

_LONGEST_LABEL = 200  # letters
_OWN_POINT = 0.5  # of the retracer's reach; a point further from the chosen call begins another


class Done(NamedTuple):
    """The outcome of an action, for the person."""

    words: str
    call: int | None = None  # to show as chosen, if that is not the one that was
    contour: int | None = None


class Actions:
    """Each public method is an action. It changes the draft, or raises GputrackError."""

    def __init__(self, draft: Draft, result: Result, retracer: Callable[[], "Retracer"]) -> None:
        self._draft = draft
        self._result = result
        self._retracer = retracer
        self._joiner = Joiner(draft, result, retracer)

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
        self._joiner.take_in(call, other, self._draft.contours(other))
        return Done(f"Joined call {other} to call {call}")

    def move(self, call: int, contour: int, to: int | None = None) -> Done:
        """To another call, or else to a new one."""
        moved, rest = self._draft.contour(call, contour)
        if to is not None:
            self._require_two(call, to)
            self._joiner.take_in(to, call, [moved])
        elif rest:
            self._draft.redraw(call, rest)
            to = self._draft.split_off(call, [moved])
        else:
            raise GputrackError(f"that contour is all of call {call} already")
        return Done(f"Moved a contour from call {call} to call {to}", to, contour)

    def remove(self, call: int, contour: int) -> Done:
        """Without its only contour, a call is rejected."""
        _, rest = self._draft.contour(call, contour)
        if not rest:
            return self.reject([call])
        self._draft.redraw(call, rest)
        return Done(f"Removed a contour from call {call}")

    def scale(self, call: int, contour: int, factor: float) -> Done:
        """Multiply the contour's pitch, as by a half if a harmonic was traced."""
        old, rest = self._draft.contour(call, contour)
        new = scaled(old, factor)
        nyquist = self._result.sample_rate / 2
        if not 1 <= new.f0.min() <= new.f0.max() <= nyquist:
            raise GputrackError(f"the contour would leave the recording's 1 to {nyquist:g} Hz")
        self._draft.redraw(call, [*rest, new])
        return Done(f"Call {call} now has a contour at about {np.median(new.f0):.0f} Hz")

    def swap(self, call: int, contour: int) -> Done:
        """Make a low contour the high one, or a high one the low."""
        old, rest = self._draft.contour(call, contour)
        others = [name for name in components_of(self._result) if name != old.component]
        if not others:
            raise GputrackError(f"this result has only one component, {old.component}")
        if any(one.component == others[0] and overlap(one, old) for one in rest):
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
            place = self._joiner.place(channel, retracer.component_at(hz), time, time)
            return self._add(place, retracer.through(place, None, Pin(time, hz)))

        preferred = next((one.component for one in own if one.number == contour), None)
        component = retracer.component_at(hz, preferred)
        alike = [one for one in near if one.component == component]
        old = min(alike, key=lambda one: seconds_apart(one, time, time), default=None)
        place = self._joiner.place_of(
            call, component, old.start if old else time, old.end if old else time
        )
        number = self._joiner.put(call, old, retracer.through(place, old, Pin(time, hz)))
        return Done(f"Retraced call {call}{self._joiner.absorb(call, number)}", call, number)

    def box(self, channel: int, start: float, end: float, low_hz: float, high_hz: float) -> Done:
        """Trace a new call, whose fundamental lies within the box."""
        if not (start < end and 0 <= low_hz < high_hz):
            raise GputrackError("a box needs both a width and a height")
        retracer = self._retracer()
        band = retracer.traced_part_of((low_hz, high_hz))
        place = self._joiner.place(
            channel, retracer.component_at(sqrt(band[0] * band[1])), start, end
        )
        return self._add(place, retracer.within(place, start, end, band))

    def _changed_in_words(self, calls: Sequence[int]) -> str:
        return f"call {calls[0]}" if len(calls) == 1 else count(len(self._draft.changes), "call")

    def _voice(self, call: int, number: int) -> tuple[list[DrawnContour], list[DrawnContour]]:
        """The call's contours of that one's component, and its others."""
        chosen, _ = self._draft.contour(call, number)
        contours = self._draft.contours(call)
        voice = [one for one in contours if one.component == chosen.component]
        return voice, [one for one in contours if one.component != chosen.component]

    def _require_two(self, call: int, other: int) -> None:
        if call == other:
            raise GputrackError(f"that is call {call} itself; point at another call")
        if self._draft.record(call).channel != self._draft.record(other).channel:
            raise GputrackError(f"calls {call} and {other} are in different channels")

    def _trim(
        self, call: int, rest: list[DrawnContour], kept: list[DrawnContour | None], time: float
    ) -> None:
        if not any(kept):
            raise GputrackError("that would leave nothing of the contour; remove it instead")
        self._draft.redraw(call, [*rest, *(ending_at(one, time) for one in kept if one)])

    def _extend(self, call: int, old: DrawnContour, time: float, hz: float | None) -> str:
        """Returns as `Joiner.absorb` does."""
        place = self._joiner.place_of(call, old.component, min(time, old.start), max(time, old.end))
        longer = ending_at(self._retracer().extended(place, old, time, hz), time)
        return self._joiner.absorb(call, self._joiner.put(call, old, longer))

    def _add(self, place: Place, contour: DrawnContour) -> Done:
        call = self._draft.add(place.channel, [contour])
        number = self._draft.contours(call)[0].number
        return Done(f"Added call {call}{self._joiner.absorb(call, number)}", call, number)
