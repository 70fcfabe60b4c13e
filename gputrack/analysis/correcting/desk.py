"""A result under review. It makes each change durable before it answers, or else refuses it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from gputrack.analysis.correcting.actions import Actions, Done
from gputrack.analysis.correcting.draft import Draft, TrackedCalls
from gputrack.engine.levels.corrected import line_of, measured, meter_for, needs_measuring
from gputrack.errors import GputrackError
from gputrack.store.container.location import Location
from gputrack.store.container.marks import OneRun
from gputrack.store.corrections.anchoring import fingerprint_of
from gputrack.store.corrections.history import CARRY, MEASURE, Changes, ConflictError, History
from gputrack.store.corrections.records import Correction, is_same
from gputrack.store.corrections.view import corrections_of
from gputrack.store.results.result import Result, location_of, run_of
from gputrack.store.timeline import Recording
from gputrack.wording import some

if TYPE_CHECKING:
    from gputrack.analysis.correcting.retracing import Retracer


class Saved(NamedTuple):
    entry: int | None  # of the journal; None if the action changed nothing
    done: Done


class Desk:
    """Threads may share it, and other processes may have a desk for the same result.

    Parameters
    ----------
    result
        A stored one, as the tracker left it.
    recording
        Its audio. Without that, nothing can be retraced.

    Attributes
    ----------
    notes : list of str
        What was found amiss with the corrections when they were opened.
    """

    def __init__(self, result: Result, recording: Recording | None) -> None:
        location = location_of(result)
        assert location, "only a stored result has a journal"
        self.location: Location = location
        self.result = result
        self.recording = recording
        self.history = History(location)
        self.why_read_only = self.history.journal.why_read_only
        self.notes: list[str] = []
        self._basis = fingerprint_of(result)
        self._run = OneRun(location, run_of(result))
        self._tracked = TrackedCalls(result)
        self._lock = threading.RLock()
        self._retracer = cache(self.new_retracer)
        self._meter = meter_for(result, recording)
        self._put_in_order()
        self._measure_the_rest()

    def _put_in_order(self) -> None:
        """Give up any damaged entries, and carry over the corrections of an earlier result."""
        history = self.history
        self.notes += history.notes
        if history.damage:
            self.notes.append(f"{self.location} is damaged in {history.damage}; the rest is kept")
        if not (history.damage or self._needs_carrying()):
            return
        if self.why_read_only:
            history.corrections = corrections_of(self.result, history)
            return
        with history.journal.locked():
            history.catch_up()
            if history.damage:
                basis = history.basis or self._basis
                history.record("lose", basis, {}, lost=history.journal.damaged)
            if self._needs_carrying():
                calls, misfits = corrections_of(self.result, history)
                stored_misfits = [misfit.to_json() for misfit in misfits]
                history.record(CARRY, self._basis, calls, misfits=stored_misfits)

    def _needs_carrying(self) -> bool:
        return bool(self.history.stranded) or self.history.basis not in (None, self._basis)

    def _measure_the_rest(self) -> None:
        """Those that were changed without the audio, or for other hydrophones."""

        def is_lacking(correction: Correction) -> bool:
            return needs_measuring(correction, self.result)

        def lacking() -> dict[int, Correction]:
            corrections = self.history.corrections.calls.items()
            return {call: one for call, one in corrections if is_lacking(one)}

        if self._meter and not self.why_read_only and lacking():
            with self._writing() as draft:
                tried = {call: self._measured(one, draft) for call, one in lacking().items()}
                fresh = {call: one for call, one in tried.items() if not is_lacking(one)}
                self._record(MEASURE, fresh)

    def _measure_redrawn(self, draft: Draft) -> None:
        for call, correction in draft.changes.items():
            earlier = self.history.corrections.calls.get(call)
            is_as_it_was = earlier and correction and earlier.contours is correction.contours
            if correction and correction.contours and not is_as_it_was:
                draft.changes[call] = self._measured(correction, draft)

    def _measured(self, correction: Correction, draft: Draft) -> Correction:
        channel = correction.channel
        reach = self._meter.reach if self._meter else 0
        calls = draft.calls_between(channel, correction.start - reach, correction.end + reach)
        nearby = [line_of(contour, channel) for call in calls for contour in draft.contours(call)]
        with suppress(GputrackError, OSError):  # audio that cannot be read must not lose a change
            return measured(correction, nearby, self._meter)
        return measured(correction, nearby, None)

    def new_retracer(self) -> "Retracer":
        from gputrack.analysis.correcting.retracing import Retracer  # Numba is slow to import

        if self.recording is None:
            raise GputrackError("tracing needs the audio; start the review again with --audio")
        return Retracer(self.result, self.recording)

    @contextmanager
    def looking(self) -> Iterator[Draft]:
        """A context that gives the calls as they stand, with all that others have saved."""
        with self._lock:
            with self._run.reading():
                self.history.catch_up()
            yield Draft(self._tracked, self.history)

    def act(self, name: str, action: Callable[[Actions], Done], seen: int) -> Saved:
        """Do something, and store it under this name.

        `seen` is the latest entry of the journal that the person has been shown. Raises
        ConflictError if a later one has changed any of the same calls.
        """
        with self._writing() as draft:
            done = action(Actions(draft, self.result, self._retracer))
            _require_none(self.history.changed_since(seen).intersection(draft.changes))
            self._measure_redrawn(draft)
            return Saved(self._record(name, draft.changes), done)

    def undo(self, entry: int) -> Saved:
        """Take back what an entry did, with a new entry. To redo it, undo that one."""
        with self._writing():
            step = self.history.steps.get(entry)
            if step is None:
                raise GputrackError("that change can no longer be undone")
            now = self.history.corrections.calls
            _require_none(
                {call for call, one in step.after.items() if not is_same(now.get(call), one)}
            )
            done = Done("", call=next(iter(step.before), None))
            return Saved(self._record("undo", step.before), done)

    @contextmanager
    def _writing(self) -> Iterator[Draft]:
        with self._lock, self.history.journal.locked(), self.looking() as draft:
            yield draft

    def _record(self, name: str, changes: Changes) -> int | None:
        return self.history.record(name, self._basis, changes) if changes else None


def _require_none(changed_elsewhere: set[int]) -> None:
    if changed_elsewhere:
        calls = some([str(call) for call in sorted(changed_elsewhere)])
        raise ConflictError(
            f"call {calls} has been changed in another window, so this was not done; look again"
        )
