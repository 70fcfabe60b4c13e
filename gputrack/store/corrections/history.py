"""The state that a journal's entries add up to, and the steps that led there."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gputrack.errors import GputrackError
from gputrack.store.container.location import Location
from gputrack.store.corrections.journal import JOURNAL, Entry, Journal
from gputrack.store.corrections.records import Correction, Misfit
from gputrack.store.results.calls import UNREVIEWED
from gputrack.wording import some

CARRY = "carry"  # the action of an entry that brings corrections to a new basis
MEASURE = "measure"  # that of one that only gives contours their levels and bearings

# For each call's number, what is decided of it. None takes back all that was.
Changes = Mapping[int, Correction | None]


class Corrections(NamedTuple):
    """All the corrections of one result."""

    calls: dict[int, Correction]  # by the call's number
    misfits: list[Misfit]


class Step(NamedTuple):
    """What one entry did."""

    before: Changes
    after: Changes


class ConflictError(GputrackError):
    """A change was not made, as it would undo one that its maker has not seen."""


class History:
    """A result's journal, as far as it has been read.

    Attributes
    ----------
    basis : str or None
        The fingerprint of the tracker's calls to which the corrections' numbers refer.
    stranded : Corrections or None
        Those of the basis before, if the entry that carried them over cannot be read.
    steps : dict
        By the number of the entry, since the basis last changed.
    highest_call, highest_contour : int
        The greatest numbers that those steps have used. An undone step's are not used again.
    """

    def __init__(self, location: Location) -> None:
        self.journal = Journal(location)
        self.stranded: Corrections | None = None
        self._begin(None)
        self.catch_up()

    def _begin(self, basis: str | None) -> None:
        self.basis = basis
        self.corrections = Corrections({}, [])
        self.steps: dict[int, Step] = {}
        self.highest_call = 0
        self.highest_contour = 0

    def catch_up(self) -> list[Entry]:
        """Take in the entries that have been added since the last call, and return them."""
        entries = self.journal.read_on()
        for entry in entries:
            self._take_in(entry)
        return entries

    def _take_in(self, entry: Entry) -> None:
        if entry["result"] != self.basis:
            earlier = self.corrections
            self._begin(entry["result"])
            self.stranded = earlier if any(earlier) else None
        if entry["action"] == CARRY:
            self.stranded = None
        calls, misfits = self.corrections
        misfits += map(Misfit.from_json, entry.get("misfits", ()))
        after = {
            int(number): stored and Correction.from_json(stored)
            for number, stored in entry["calls"].items()
        }
        before = {number: calls.pop(number, None) for number in after}
        self.steps[entry["entry"]] = Step(before, after)
        if entry["action"] not in (CARRY, MEASURE):
            reviewed = {call for call, one in after.items() if one and one.status != UNREVIEWED}
            misfits[:] = [misfit for misfit in misfits if misfit.call not in reviewed]
        for number, correction in after.items():
            if correction:
                calls[number] = correction
                self.highest_call = max(self.highest_call, number)
                for contour in correction.contours or ():
                    self.highest_contour = max(self.highest_contour, contour.number)

    def changed_since(self, entry: int) -> set[int]:
        """The calls that later entries have changed."""
        later = range(max(entry, 0) + 1, self.journal.latest + 1)
        return {call for step in later if step in self.steps for call in self.steps[step].after}

    def record(self, action: str, basis: str, changes: Changes, **more: Any) -> int:
        """Durably add an entry, and return its number. The journal must be locked and read."""
        calls = {number: one and one.to_json() for number, one in changes.items()}
        own_id = self.journal.append({"result": basis, "action": action, "calls": calls, **more})
        for entry in self.catch_up():
            if entry["id"] == own_id:
                return int(entry["entry"])
        raise ConflictError("another window saved a change at the same moment; try again")

    @property
    def damage(self) -> str | None:
        """In words, which entries cannot be read."""
        numbers = [str(number) for number in self.journal.damaged]
        return f"{JOURNAL}: change {some(numbers)} cannot be read" if numbers else None

    @property
    def notes(self) -> list[str]:
        if not self.journal.ends_unfinished:
            return []
        return [
            f"the last change in {JOURNAL} is incomplete and does not count; that is no loss if "
            "a review was stopped while it said Saving"
        ]

    def require_sound(self) -> None:
        if self.damage:
            raise GputrackError(
                f"{self.journal.location} is damaged in {self.damage}; restore that file from a "
                "backup, or run `gputrack review` to go on with all the other changes"
            )
