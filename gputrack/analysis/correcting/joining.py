"""Putting contours into calls, so that no call has two of one component at once."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from gputrack.analysis.correcting.contours import Place, laid_over, seconds_apart, touch
from gputrack.analysis.correcting.draft import Draft
from gputrack.errors import GputrackError
from gputrack.store.corrections.carrying import lies_on
from gputrack.store.corrections.records import DrawnContour
from gputrack.store.results.calls import REJECTED, UNREVIEWED
from gputrack.store.results.result import Result, require_tracked

if TYPE_CHECKING:
    from gputrack.analysis.correcting.retracing import Retracer

_ABSORBED_SHARE = 0.8  # of another call's contour, which is joined if so much lies on a new trace
_BRIDGED_PAUSE = 0.15  # of the retracer's reach; a join traces across a pause that is no longer


class Joiner:
    def __init__(self, draft: Draft, result: Result, retracer: Callable[[], "Retracer"]) -> None:
        self._draft = draft
        self._result = result
        self._retracer = retracer

    def place(self, channel: int, component: str, start: float, end: float, own: int = 0) -> Place:
        """With all contours around that time, but for this component of the call `own`."""
        require_tracked(self._result, channel)
        reach = self._retracer().reach
        others = [
            contour
            for call in self._draft.calls_between(channel, start - reach, end + reach)
            if self._draft.status(call) != REJECTED or call == own
            for contour in self._draft.contours(call)
            if call != own or contour.component != component
        ]
        return Place(channel, component, others)

    def place_of(self, call: int, component: str, start: float, end: float) -> Place:
        return self.place(self._draft.record(call).channel, component, start, end, own=call)

    def put(self, call: int, old: DrawnContour | None, new: DrawnContour) -> int:
        """In place of `old`, and over any of its component that it meets. Returns its number."""
        rest = []
        for other in self._draft.contours(call):
            if other is old:
                continue
            if other.component == new.component and touch(other, new):
                new = laid_over(new, other._replace(number=new.number or other.number))
            else:
                rest.append(other)
        self._draft.redraw(call, [*rest, new])
        kept = {other.number for other in rest}
        return next(one.number for one in self._draft.contours(call) if one.number not in kept)

    def absorb(self, call: int, number: int) -> str:
        """Join the unreviewed calls that a new trace has run over, and say which they were."""
        traced, _ = self._draft.contour(call, number)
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
                    self.take_in(call, other, rest)
                joined.append(f"call {other}")
        return f", and joined {' and '.join(joined)} to it" if joined else ""

    def take_in(self, call: int, source: int, taken: Sequence[DrawnContour]) -> None:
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
        if touch(own, new):
            return laid_over(own, new._replace(number=own.number))
        try:
            retracer = self._retracer()
        except GputrackError:  # without the audio, the pause stays
            return None
        if seconds_apart(own, new.start, new.end) > _BRIDGED_PAUSE * retracer.reach:
            return None
        earlier, later = sorted([own, new], key=lambda one: one.start)
        place = self.place_of(call, own.component, earlier.end, later.start)
        bridged = retracer.bridge(place, earlier, later)
        return bridged and bridged._replace(number=own.number)


def _is_run_over(contour: DrawnContour, traced: DrawnContour) -> bool:
    return bool(lies_on(contour.time, contour.f0, traced).mean() >= _ABSORBED_SHARE)
