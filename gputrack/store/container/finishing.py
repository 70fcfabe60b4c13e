"""Marking a store complete, with an index that holds a copy of its members' metadata."""

import json
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from gputrack.store.container.damage import naming_damage
from gputrack.store.container.location import Location
from gputrack.store.container.marks import ROOT, metadata_key, open_marks, read_json, write_root

# Users may add attributes and index a store again, which changes these parts of its metadata.
_FREE_TO_CHANGE = ("attributes", "consolidated_metadata")


def mark_complete(location: Location, **attributes: Any) -> None:
    """Add these marks, and index the members so that xarray opens the store without a warning."""
    index = _index_of_members(location)
    location.flush(map(metadata_key, index))
    consolidated = {
        "kind": "inline",
        "must_understand": False,
        "metadata": index,
    }
    marks = {**open_marks(location), **attributes, "complete": True}
    write_root(location, {"attributes": marks, "consolidated_metadata": consolidated})


def _index_of_members(location: Location) -> dict[str, Any]:
    """The metadata of each array and group, a user's too. What lies within an array is neither."""
    ending = metadata_key("")
    names = [key.removesuffix(ending) for key in location.files() if key.endswith(ending)]
    index = {}
    groups = {""}
    for name in sorted(names):  # a group comes before its members
        parent, _, _ = name.rpartition("/")
        if parent not in groups:
            continue
        with suppress(ValueError, LookupError, TypeError):  # a file that is not Zarr's
            metadata = read_json(location, metadata_key(name))
            if metadata["node_type"] == "group":
                groups.add(name)
            index[name] = metadata
    return index


def check_metadata(location: Location, members: Collection[str]) -> None:
    """Raise DamageError if the metadata of one of these members is missing or changed.

    Metadata has no checksum, so it is compared with its copy in the index, if there is an index.
    """
    with naming_damage(location, "its metadata"):
        consolidated = read_json(location, ROOT).get("consolidated_metadata") or {}
        index = consolidated.get("metadata", {})
    for name in members:
        key = metadata_key(name)
        with naming_damage(location, key):
            metadata = json.loads(location.read(key) or b"{}")
            copy = index.get(name, {}) if index else metadata
            if not metadata or _fixed_parts(metadata) != _fixed_parts(copy):
                raise FileNotFoundError("it is missing or changed")


def _fixed_parts(metadata: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if key not in _FREE_TO_CHANGE}
