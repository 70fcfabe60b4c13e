"""Overwriting a finished store: its replacement is made inside it, and then moved into place."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from gputrack.store.container import ledger
from gputrack.store.container.claiming import clear_members
from gputrack.store.container.location import Location
from gputrack.store.container.marks import ROOT, Marks, mark_unfinished, read_marks

_REPLACEMENT = "progress/done/replacement"  # within an array, where Zarr readers do not look


def replacement_of(location: Location) -> Location:
    """Where a store's replacement is made, whether or not there is one."""
    return location.within(_REPLACEMENT)


def replacement_marks(location: Location) -> Marks | None:
    """The unchecked marks of a store's replacement, or None if it has none."""
    return read_marks(replacement_of(location))


def place_for_new(location: Location) -> Location:
    """Where to make a store that is to lie at `location`.

    A finished store is kept until its replacement is whole. An unfinished one is written over.
    """
    marks = read_marks(location)
    return replacement_of(location) if marks and marks.get("complete") else location


def put_in_place(location: Location, members: Collection[str]) -> None:
    """Swap in the replacement, if a finished one is there. If stopped, this can be called again.

    `members` are all the arrays and groups that the old store may have.
    """
    new = replacement_marks(location)
    if not new or not new.get("complete"):
        return
    old = read_marks(location) or {}
    # The root names the new run only once the old files are gone, so a second call keeps the files
    # that the first has moved.
    if old.get("run") != new["run"]:
        stand_in = new | {"run": ""}  # for old marks that cannot be read
        mark_unfinished(location, old or stand_in)  # from now on, readers get an error
        clear_members(location, [*ledger.MEMBERS, *members])
        mark_unfinished(location, new)
    keys = [key for key in replacement_of(location).files() if key != ROOT]
    _move_out(location, keys)
    _move_out(location, [ROOT])  # last, as it marks the store complete
    location.prune(_REPLACEMENT)


def _move_out(location: Location, keys: list[str]) -> None:
    """Durably move these files of the replacement to the same keys in the store."""
    for key in keys:
        location.move(f"{_REPLACEMENT}/{key}", key)
    location.flush(keys)


@contextmanager
def swapping_in(location: Location, members: Collection[str]) -> Iterator[None]:
    """`put_in_place` what the block makes, and first what an earlier run left when it stopped.

    The caller must hold the location's lock alone.
    """
    put_in_place(location, members)
    yield
    put_in_place(location, members)
