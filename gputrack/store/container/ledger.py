"""The record of finished work: an entry for each task, written once its data is durable."""

import json
import os
import zlib
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store.container.chunked_array import TEXT, ChunkedArray, create_group
from gputrack.store.container.claiming import clear_members
from gputrack.store.container.damage import DamageError, naming_damage
from gputrack.store.container.location import Location
from gputrack.store.container.marks import (
    MAKERS,
    ROOT,
    Marks,
    kind_of,
    mark_new,
    metadata_key,
    read_json,
)

Entry = dict[str, Any]  # what a task notes of its work, in values that JSON can hold

_GROUP = "progress"
_DONE = f"{_GROUP}/done"  # an array with a JSON string, in a file of its own, for each task
MEMBERS = [_GROUP, _DONE]
MISMATCH = "it does not match the record of what was written"  # a cause for a DamageError


class Ledger:
    """The finished tasks of one run of a store.

    Resuming goes on with a run, and overwriting begins another. Entries of other runs do not count.
    """

    def __init__(self, location: Location, run: str) -> None:
        self.location = location
        self.run = run

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker opens the array for itself."""
        return Ledger, (self.location, self.run)

    @cached_property
    def _entries(self) -> ChunkedArray:
        return ChunkedArray(self.location, _DONE)

    @property
    def is_current(self) -> bool:
        """Whether the store has a ledger, and that was laid out for this run."""
        with suppress(ValueError, LookupError, TypeError):
            metadata = read_json(self.location, metadata_key(_DONE))
            return bool(metadata["attributes"]["run"] == self.run)
        return False

    def require_current(self) -> None:
        """Raise GputrackError unless this run may still write to the store."""
        if self.is_current:
            return
        if self.location.exists(ROOT):
            raise GputrackError(f"another gputrack run has taken over {self.location}; stopping")
        raise GputrackError(
            f"{self.location.address} cannot be seen; put the output where every worker sees it"
        )

    def entry(self, task: int) -> Entry | None:
        """None if the task is not done, or its entry is damaged. Tasks count from 0."""
        with suppress(DamageError), naming_damage(self.location, _DONE):
            [text] = self._entries.read(task)
            entry = json.loads(text)
            return entry if entry["run"] == self.run else None
        return None

    def record(self, task: int, files: Iterable[str], entry: Entry) -> None:
        """Make the files with these keys durable, and only then note that the task is done."""
        self.location.flush(files)
        text = json.dumps({"run": self.run, **entry})
        key = self._entries.write(task, np.array([text], TEXT))
        self.location.flush([key])

    def tally(self) -> str:
        """How far the run has come, such as "2 of 4 chunks are done"."""
        if not self.is_current:
            return "no chunk is done"
        done = sum(key.removeprefix("c/").isdigit() for key in self.location.files(_DONE))
        return f"{done:,} of {self._entries.length:,} chunks are done"


def new_run() -> str:
    """A random name, which tells a store from any other that is made in its place."""
    return os.urandom(8).hex()


def begin(
    location: Location,
    kind: str,
    attributes: dict[str, Any],
    members: Collection[str],
    lay_out: Callable[[Location], int],
    run: str | None,
) -> Ledger:
    """Make an unfinished store, and return its ledger.

    Parameters
    ----------
    location : Location
    kind : str
        "archive" or "result".
    attributes : dict
        Its marks, apart from those that every store has.
    members : collection of str
        Every array and group that an earlier run may have left there.
    lay_out : callable
        Creates the members in the location that it is given, and returns the number of tasks.
    run : str or None
        A run to resume. If the ledger there is that run's, its chunks and entries are kept.
    """
    if run is not None and Ledger(location, run).is_current:
        mark_new(location, kind, attributes | {"run": run})
        clear_members(location, members, keep_chunks=True)
        lay_out(location)
        return Ledger(location, run)

    run = new_run()
    mark_new(location, kind, attributes | {"run": run})
    clear_members(location, MEMBERS)
    clear_members(location, members)
    tasks = lay_out(location)
    # The ledger comes last, so a store that has one is laid out and has nothing of an earlier run.
    create_group(location, _GROUP)
    ChunkedArray.create(location, _DONE, {"task": tasks}, 1, TEXT, {"run": run})
    location.flush(map(metadata_key, MEMBERS))
    return Ledger(location, run)


def require_complete(location: Location, marks: Marks) -> None:
    """For an unfinished store, raise a GputrackError that says how far it has come."""
    if not marks["complete"]:
        tally = Ledger(location, marks["run"]).tally()
        raise GputrackError(
            f"{location} is unfinished ({tally}); run the same `{MAKERS[kind_of(marks)]}` again"
        )


def checksum(arrays: Iterable[np.ndarray]) -> int:
    """The CRC-32 of these arrays' bytes, end to end and in C order."""
    crc = 0
    for array in arrays:
        crc = zlib.crc32(np.ascontiguousarray(array).data, crc)
    return crc
