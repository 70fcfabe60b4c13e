"""The calls of a result under review: as they stand, and as one action is changing them."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from gputrack.analysis.correcting.contours import seconds_apart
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
        return self.tracked_contours(call)

    def tracked_contours(self, call: int) -> tuple[DrawnContour, ...]:
        return self._tracked.contours(call)

    def redrawn_calls(self) -> dict[int, Correction]:
        """Those whose contours are not the tracker's."""
        corrections: Changes = self._stored | self.changes
        return {call: one for call, one in corrections.items() if one and one.contours is not None}

    def calls_between(self, channel: int, start: float, end: float) -> list[int]:
        """Those that sound at some time between, rejected ones too."""
        redrawn = self.redrawn_calls()
        rows = rows_between(self._result, channel, start, end)
        calls = set(self._result.table["call"][rows].tolist()).difference(redrawn)
        for call, correction in redrawn.items():
            if correction.channel == channel:
                for contour in correction.contours or ():
                    if contour.start <= end and seconds_apart(contour, start, end) <= 0:
                        calls.add(call)
        return sorted(calls)

    def decide(self, call: int, **fields: object) -> None:
        """Change fields of a call's record, other than its contours."""
        record = self.record(call)
        changed = record._replace(**fields)  # type: ignore[arg-type]
        if any(getattr(record, name) != value for name, value in fields.items()):
            self.changes[call] = changed

    def decide_label_like(self, call: int, other: int) -> None:
        """Unless it has a label already."""
        if self.record(call).label is None:
            self.decide(call, label=self.record(other).label)

    def redraw(self, call: int, contours: Iterable[DrawnContour]) -> None:
        """Give a call other contours. With none, it is gone."""
        self._put(call, self.record(call), contours)

    def add(
        self, channel: int, contours: Iterable[DrawnContour], like: Correction | None = None
    ) -> int:
        """Make a call, and return its number. One that is split off is `like` the rest."""
        self._highest_call += 1
        anchor = anchor_at(timeline_of(self._result), 0)  # until it has contours
        record = like or Correction(channel, anchor, tracked=(), kept_as=ADDED)
        self._put(self._highest_call, record._replace(tracked=()), contours)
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
