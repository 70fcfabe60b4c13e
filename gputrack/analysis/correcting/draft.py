"""The calls of a result under review: as they stand, and as one action is changing them."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store.corrections.anchoring import anchor_at, as_tracked
from gputrack.store.corrections.history import Changes, History
from gputrack.store.corrections.records import Correction, DrawnContour
from gputrack.store.results.calls import ADDED, CORRECTED, UNREVIEWED
from gputrack.store.results.result import Result, rows_between, rows_of_call, timeline_of

_CALLS_KEPT = 2048  # whose frames have been read


class TrackedCalls:
    """The calls as the tracker found them, with their contours in the form that is edited."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.contours = lru_cache(_CALLS_KEPT)(self._read)

    def _read(self, call: int) -> tuple[DrawnContour, ...]:
        return tuple(map(self._contour, rows_of_call(self.result, call).tolist()))

    def _contour(self, row: int) -> DrawnContour:
        found = self.result.contours[row]
        values = np.array([found.f0, found.confidence, found.snr], np.float32)
        first_frame = self.result.table["first_frame"].item(row)
        return DrawnContour(
            found.id, found.component, first_frame, found.start, self.result.hop, values
        )


class Draft:
    """It shows the calls with its own changes, of which the journal knows nothing yet.

    Attributes
    ----------
    changes : dict
        By the number of the call.
    """

    def __init__(self, tracked: TrackedCalls, history: History) -> None:
        self.changes: dict[int, Correction | None] = {}
        self._tracked = tracked
        self._result = tracked.result
        self._stored = history.corrections.calls
        self._highest_call = max(len(self._result.calls), history.highest_call)
        self._highest_contour = max(len(self._result.contours), history.highest_contour)

    def _correction(self, call: int) -> Correction | None:
        return self.changes[call] if call in self.changes else self._stored.get(call)

    def exists(self, call: int) -> bool:
        correction = self._correction(call)
        return not correction.is_gone if correction else 0 < call <= len(self._result.calls)

    def record(self, call: int) -> Correction:
        """All that is decided of a call, which may be nothing."""
        if not self.exists(call):
            raise GputrackError(f"there is no call {call}")
        return self._correction(call) or as_tracked(self._result, call)

    def status(self, call: int) -> str:
        correction = self._correction(call)
        return correction.status if correction else UNREVIEWED

    def contours(self, call: int) -> tuple[DrawnContour, ...]:
        """In the order in which they start."""
        correction = self._correction(call)
        if correction and correction.contours is not None:
            return correction.contours
        return self._tracked.contours(call)

    def contour(self, call: int, number: int) -> tuple[DrawnContour, list[DrawnContour]]:
        """That contour of the call, and its others."""
        contours = self.contours(call)
        for contour in contours:
            if contour.number == number:
                return contour, [other for other in contours if other is not contour]
        raise GputrackError(f"call {call} has no contour {number}")

    def _redrawn(self) -> Iterator[tuple[int, Correction]]:
        """The calls whose contours are not the tracker's, each after its number."""
        corrections: Changes = self._stored | self.changes if self.changes else self._stored
        for call, correction in corrections.items():
            if correction is not None and correction.contours is not None:
                yield call, correction

    def calls_between(self, channel: int, start: float, end: float) -> list[int]:
        """Those that sound at some time between, rejected ones too."""
        rows = rows_between(self._result, channel, start, end)
        calls = set(self._result.table["call"][rows].tolist())
        for call, correction in self._redrawn():
            calls.discard(call)
            for contour in correction.contours or ():
                if contour.start <= end and contour.end >= start and correction.channel == channel:
                    calls.add(call)
        return sorted(calls)

    def decide(self, call: int, **fields: object) -> None:
        """Change fields of a call's record, other than its contours."""
        record = self.record(call)
        changed = record._replace(**fields)  # type: ignore[arg-type]
        if any(getattr(record, name) != value for name, value in fields.items()):
            self.changes[call] = changed

    def relate(self, call: int, other: int) -> None:
        """Note that frames pass between two calls."""
        self.decide(call, kin=tuple(sorted({*self.record(call).kin, other})))

    def take_label(self, call: int, other: int) -> None:
        """Give the call the other's label, unless it has one."""
        if self.record(call).label is None:
            self.decide(call, label=self.record(other).label)

    def family(self, call: int) -> list[int]:
        """The call, and all with which it has exchanged frames, directly or through others."""
        links = [{number, *one.kin} for number, one in self._redrawn() if one.kin]
        family = {call}
        while joining := [link for link in links if link & family and not link <= family]:
            family.update(*joining)
        return sorted(family)

    def reset(self, call: int) -> None:
        """Take back all but the label of one of the tracker's calls. Any other call is removed."""
        correction = self._correction(call)
        if correction is None:
            return
        self.changes[call] = None
        if correction.label is not None and self.exists(call):
            self.decide(call, label=correction.label)

    def redraw(self, call: int, contours: Iterable[DrawnContour]) -> None:
        """Give a call other contours. With none, it is gone."""
        self._put(call, self.record(call), contours)

    def add(self, channel: int, contours: Iterable[DrawnContour]) -> int:
        """Make a call that the tracker missed, and return its number."""
        anchor = anchor_at(timeline_of(self._result), 0)  # until it has contours
        return self._new(Correction(channel, anchor, tracked=(), kept_as=ADDED), contours)

    def split_off(self, call: int, contours: Iterable[DrawnContour]) -> int:
        """Make a call from what another gives up, and return its number."""
        return self._new(self.record(call)._replace(tracked=(), kin=(call,)), contours)

    def _new(self, record: Correction, contours: Iterable[DrawnContour]) -> int:
        self._highest_call += 1
        self._put(self._highest_call, record, contours)
        return self._highest_call

    def _put(self, call: int, record: Correction, contours: Iterable[DrawnContour]) -> None:
        in_order = sorted(contours, key=lambda contour: contour.first_frame)
        record = record._replace(
            kept_as=ADDED if record.kept_as == ADDED else CORRECTED,
            is_rejected=False,
            contours=tuple(map(self._numbered, in_order)),
        )
        anchor = anchor_at(timeline_of(self._result), record.start)
        self.changes[call] = record._replace(anchor=anchor)

    def _numbered(self, contour: DrawnContour) -> DrawnContour:
        if contour.number:
            return contour
        self._highest_contour += 1
        return contour._replace(number=self._highest_contour)
