"""A matrix of distances between calls, as a store."""

from collections.abc import Sequence

import numpy as np

from gputrack.errors import GputrackError
from gputrack.ranges import cut
from gputrack.store.container import claiming
from gputrack.store.container.arrays import create_array, open_array, open_group
from gputrack.store.container.damage import naming_damage
from gputrack.store.container.finishing import check_metadata, mark_complete
from gputrack.store.container.ledger import new_run
from gputrack.store.container.location import Location
from gputrack.store.container.marks import mark_new, open_marks
from gputrack.store.container.replacing import place_for_new, swapping_in

_CHUNK_SIDE = 1024  # rows and columns in one file; this many rows are in memory at once
_MEMBERS = ["distance", "name"]


def claim(location: Location, overwrite: bool) -> None:
    """Raise GputrackError unless a matrix may be written there."""
    marks = claiming.claim(location, "matrix")
    if marks and marks["complete"] and not overwrite:
        raise GputrackError(f"{location} exists; choose another output, or add --overwrite")


def write_matrix(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    """Store a square matrix, with a name for each row, in a place that has been claimed.

    A finished matrix that is there stays readable until the new one is whole.
    """
    with location.locked(shared=False), swapping_in(location, _MEMBERS):
        _write(place_for_new(location), names, matrix, method)


def _write(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    mark_new(location, "matrix", {"method": method, "run": new_run()})
    claiming.clear_members(location, _MEMBERS)
    root = open_group(location, "r+")

    text = np.dtypes.StringDType()
    name = create_array(root, "name", shape=(len(names),), dtype=text, dimension_names=("row",))
    name[:] = np.array(names, text)

    side = min(len(names), _CHUNK_SIDE)
    distance = create_array(
        root,
        "distance",
        shape=matrix.shape,
        chunks=(side, side),
        dtype="float32",
        fill_value=np.nan,
        dimension_names=("row", "column"),
        attributes={"coordinates": "name"},
    )
    for rows in cut(len(names), side):
        distance[rows.start : rows.stop] = np.asarray(matrix[rows.start : rows.stop])
    mark_complete(location)


def check(location: Location) -> None:
    """Read the whole matrix, and raise DamageError if any of it is broken or missing."""
    if open_marks(location)["complete"]:
        check_metadata(location, _MEMBERS)
    with naming_damage(location, "its distances"):
        open_array(location, "name")[:]  # reading tests the checksums
        distance = open_array(location, "distance")
        for rows in cut(distance.shape[0], _CHUNK_SIDE):
            if np.isnan(distance[rows.start : rows.stop]).any():  # NaN is the fill value
                raise FileNotFoundError("some are missing")
