"""The record of finished work: an entry for each task, written once its data is durable."""

import json
import os
import zlib
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import zarr

from gputrack.errors import GputrackError
from gputrack.store.arrays import create_array, open_array, open_group
from gputrack.store.claiming import clear_members
from gputrack.store.damage import DamageError, naming_damage
from gputrack.store.location import Location
from gputrack.store.marks import MAKERS, kind_of, mark_new

_DONE = "progress/done"
MEMBERS = ["progress", _DONE]
UNLIKE = "it does not match the record of what was written"
Entry = dict[str, Any]


class Ledger:
    """Entries count only for the run that they name. Resuming keeps a run; overwriting ends it."""

    def __init__(self, location: Location, run: str) -> None:
        self.location, self.run = location, run

    def __reduce__(self) -> tuple[Any, ...]:
        return Ledger, (self.location, self.run)

    @cached_property
    def _array(self) -> zarr.Array:
        return open_array(self.location, _DONE, "r+")

    @property
    def is_current(self) -> bool:
        with suppress(ValueError, LookupError, TypeError):
            metadata = json.loads(self.location.read(f"{_DONE}/zarr.json") or b"")
            return bool(metadata["attributes"]["run"] == self.run)
        return False

    def require_current(self) -> None:
        if self.is_current:
            return
        if self.location.exists("zarr.json"):
            raise GputrackError(f"another gputrack run has taken over {self.location}; stopping")
        raise GputrackError(
            f"{self.location.address} cannot be seen; put the output where every worker sees it"
        )

    def entry(self, task: int) -> Entry | None:
        """None if the task is not done, or its entry is damaged."""
        with suppress(DamageError), naming_damage(self.location, _DONE):
            if self.location.exists(f"{_DONE}/c/{task}"):
                entry = json.loads(str(np.asarray(self._array[task : task + 1])[0]))
                return entry if entry["run"] == self.run else None
        return None

    def record(self, task: int, files: Iterable[str], entry: Entry) -> None:
        self.location.flush(files)
        self._array[task : task + 1] = np.array([json.dumps({"run": self.run, **entry})], "T")
        self.location.flush([f"{_DONE}/c/{task}"])

    def tally(self) -> str:
        """How far the run has come, in words."""
        if not self.is_current:
            return "no chunk is done"
        done = sum(key[2:].isdigit() for key in self.location.files(_DONE))
        return f"{done:,} of {open_array(self.location, _DONE).shape[0]:,} chunks are done"


def begin(
    location: Location,
    kind: str,
    attributes: dict[str, Any],
    members: Collection[str],
    lay_out: Callable[[zarr.Group], int],
    run: str | None,
) -> Ledger:
    """Make an unfinished store, keeping the chunks of `run` if it is given.

    `lay_out` creates the members and returns the number of tasks. The ledger comes last, so a
    store that has one is laid out and holds nothing of an earlier run.
    """
    resuming = run is not None and Ledger(location, run).is_current
    ledger = Ledger(location, run if run and resuming else os.urandom(8).hex())
    mark_new(location, kind, {**attributes, "run": ledger.run})
    if not resuming:
        clear_members(location, MEMBERS)
    clear_members(location, members, keep_chunks=resuming)
    group = open_group(location, "r+")
    tasks = lay_out(group)
    if not resuming:
        create_array(
            group.create_group("progress"),
            "done",
            shape=(tasks,),
            chunks=(1,),
            dtype=np.dtypes.StringDType(),
            dimension_names=("task",),
            attributes={"run": ledger.run},
        )
        location.flush(f"{member}/zarr.json" for member in MEMBERS)
    return ledger


def require_complete(location: Location, marks: dict[str, Any]) -> None:
    if not marks["complete"]:
        raise GputrackError(
            f"{location} is unfinished ({Ledger(location, marks['run']).tally()}); "
            f"run the same `{MAKERS[kind_of(marks)]}` again"
        )


def checksum(arrays: Iterable[np.ndarray]) -> int:
    value = 0
    for array in arrays:
        value = zlib.crc32(np.ascontiguousarray(array).data, value)
    return value
