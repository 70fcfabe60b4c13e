"""Overwriting a finished store: its replacement is made inside it, and then moved into place."""

from collections.abc import Collection
from typing import Any

from gputrack.store import ledger
from gputrack.store.claiming import clear_members
from gputrack.store.location import Location
from gputrack.store.marks import ROOT, mark_unfinished, read_marks

_ROOM = "progress/done/replacement"  # within an array, where Zarr readers do not look


def replacement_of(location: Location) -> Location:
    return location.within(_ROOM)


def place_for_new(location: Location) -> Location:
    """Where to make a store that is to lie here. An unfinished one is not worth keeping."""
    marks = read_marks(location)
    return replacement_of(location) if marks and marks.get("complete") else location


def replacement_marks(location: Location) -> dict[str, Any] | None:
    return read_marks(replacement_of(location))


def put_in_place(location: Location, members: Collection[str]) -> None:
    """Swap in the replacement, if a finished one is there. If stopped, it can be called again.

    `members` are all that the old store may have.
    """
    new = replacement_marks(location)
    if not new or not new.get("complete"):
        return
    old = read_marks(location) or {}
    if old.get("run") != new["run"]:
        mark_unfinished(location, old or new | {"run": ""})  # readers stop here
        clear_members(location, [*ledger.MEMBERS, *members])
        mark_unfinished(location, new)
    keys = [key for key in replacement_of(location).files() if key != ROOT]
    for key in keys:
        location.move(f"{_ROOM}/{key}", key)
    location.flush(keys)
    location.move(f"{_ROOM}/{ROOT}", ROOT)
    location.flush([ROOT])
    location.prune(_ROOM)
