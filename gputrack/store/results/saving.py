"""Storing a result that is finished already, and what `compare` adds to one."""

import errno
import json
from typing import Any

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store.container import ledger
from gputrack.store.container.claiming import claim, clear_members, files_of
from gputrack.store.container.location import Location
from gputrack.store.container.marks import ROOT, OneRun, add_types, mark_unfinished, open_run
from gputrack.store.container.replacing import place_for_new, swapping_in
from gputrack.store.corrections.journal import JOURNAL, journal_to_copy
from gputrack.store.results.layout import ANY_MEMBERS, Layout
from gputrack.store.results.memory import MemoryStore
from gputrack.store.results.opening import open_result, require_unchanged
from gputrack.store.results.result import (
    Contents,
    Result,
    call_numbers_of,
    contents_of,
    run_of,
    tracked_call_count,
    tracked_contents,
)
from gputrack.store.results.result_store import TRACKED, ResultStore
from gputrack.wording import count

_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
# Two results are the same if these attributes are, and their contours and frames.
_TELLING = [
    "recording",
    "channels",
    "preset",
    "preset_definition",
    "method",
    "settings",
    "selections",
    "strict_boxes",
    "hydrophones",
]


def save_result(result: Result, output: Location, overwrite: bool) -> None:
    """Write a result in memory as `track` would have, or copy a stored one.

    An output that holds this result already is left alone. Any other takes `overwrite`.
    A stored result's corrections are copied whole, and the output's own are never replaced.
    """
    contents = tracked_contents(result)
    require_unchanged(result)
    if contents.location and contents.location.is_same(output):
        return
    is_kept = bool(claim(output, "result")) and not overwrite
    if is_kept and not _holds(output, contents):
        raise GputrackError(
            f"{output} holds another result; choose another output, or give overwrite=True"
        )
    journal = journal_to_copy(contents.location, output)
    if not is_kept:
        with output.locked(shared=False), swapping_in(output, ANY_MEMBERS):
            if contents.memory:
                _write(contents, contents.memory, place_for_new(output))
            elif contents.location:
                _copy(contents.location, run_of(result), place_for_new(output))
    if journal:
        output.write(JOURNAL, journal)


def store_types(result: Result, found: dict[str, list[Any]]) -> list[str]:
    """Keep what `compare` found with the result. Returns a note if its store cannot be written.

    Each list has an item for each of the result's calls, in their order.
    """
    contents = contents_of(result)
    earlier = contents.attributes.get("types", {})
    types = {
        name: _by_call_number(result, values, earlier.get(name, []))
        for name, values in found.items()
    }
    location = contents.location
    notes = []
    grouped = {number for number, group in enumerate(earlier.get("group", []), 1) if group}
    cleared = len(grouped - {call.id for call in result.calls})
    if cleared and "group" in found:
        notes.append(f"the earlier groups of {count(cleared, 'call')} that were left out are gone")
    try:
        if location:
            add_types(location, run_of(result), types)
    except OSError as error:
        if error.errno not in _READ_ONLY:
            raise
        notes.append(f"{location} is read-only, so `export` and `report` will not show these types")
    contents.attributes["types"] = contents.attributes.get("types", {}) | types
    return notes


def _by_call_number(result: Result, values: list[Any], earlier: list[Any]) -> list[Any]:
    """A call that the result does not show keeps an earlier label, but no group's number."""
    is_text = isinstance(values[0], str)
    value_of = dict(enumerate(earlier if is_text else [], 1))
    value_of.update(zip(call_numbers_of(result), values, strict=True))
    highest = max(*value_of, tracked_call_count(result))
    return [value_of.get(number, "" if is_text else 0) for number in range(1, highest + 1)]


def _holds(output: Location, contents: Contents) -> bool:
    try:
        stored = contents_of(open_result(output))
    except GputrackError:  # unfinished or damaged
        return False
    # Types that were added to the stored one since do not make it another result.
    telling = [*_TELLING, "types"] if "types" in contents.attributes else _TELLING
    if any(_as_json(stored, name) != _as_json(contents, name) for name in telling):
        return False
    if not all(_are_same(stored.table[name], contents.table[name]) for name in stored.table):
        return False
    if not contents.memory:  # only arrays in memory can have been edited
        return True
    return all(_are_same(stored.arrays[name][:], array) for name, array in contents.arrays.items())


def _are_same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")


def _as_json(contents: Contents, attribute: str) -> str:
    return json.dumps(contents.attributes.get(attribute), sort_keys=True)


def _write(contents: Contents, memory: MemoryStore, place: Location) -> None:
    frames = len(memory.arrays["time"])
    store = ResultStore.begin(place, contents.attributes, frames, run=None)
    for chunk in memory.chunks:
        arrays = memory.read(chunk)
        store.write(chunk, {name: arrays[name] for name in TRACKED}, memory.entry(chunk) or {})
        store.write_ids(chunk, arrays["contour"])
    store.finish(contents.table)


def _copy(source: Location, run: str, place: Location) -> None:
    """File by file, so that a result of an older format stays as its release wrote it."""
    marks = open_run(source, run)
    mark_unfinished(place, marks)
    clear_members(place, [*ledger.MEMBERS, *ANY_MEMBERS])
    with OneRun(source, run).reading():
        for member in (*Layout.of(marks).members, *ledger.MEMBERS):
            for key in files_of(source, member):
                place.write(key, source.read(key) or b"")
        root = source.read(ROOT) or b""
    place.write(ROOT, root)
