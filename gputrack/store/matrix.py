"""A matrix of distances in Zarr."""

import os
from collections.abc import Sequence

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store import claiming
from gputrack.store.arrays import create_array, open_array, open_group
from gputrack.store.claiming import clear_members
from gputrack.store.damage import naming_damage
from gputrack.store.finishing import check_metadata, mark_complete
from gputrack.store.location import Location
from gputrack.store.marks import mark_new, open_marks
from gputrack.store.replacing import place_for_new, put_in_place

_CHUNK = 1024
_MEMBERS = ["distance", "name"]


def claim(location: Location, overwrite: bool) -> None:
    marks = claiming.claim(location, "matrix")
    if marks and marks["complete"] and not overwrite:
        raise GputrackError(f"{location} exists; choose another output, or add --overwrite")


def write_matrix(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    with location.locked(shared=False):
        put_in_place(location, _MEMBERS)
        _write(place_for_new(location), names, matrix, method)
        put_in_place(location, _MEMBERS)


def _write(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    mark_new(location, "matrix", {"method": method, "run": os.urandom(8).hex()})
    clear_members(location, _MEMBERS)
    group = open_group(location, "r+")
    side = min(len(names), _CHUNK)
    create_array(
        group,
        "name",
        shape=(len(names),),
        dtype=np.dtypes.StringDType(),
        dimension_names=("row",),
    )[:] = np.array(names, "T")
    distance = create_array(
        group,
        "distance",
        shape=matrix.shape,
        chunks=(side, side),
        dtype="float32",
        fill_value=np.nan,
        dimension_names=("row", "column"),
        attributes={"coordinates": "name"},
    )
    for start in range(0, len(names), side):
        distance[start : start + side] = np.asarray(matrix[start : start + side])
    mark_complete(location)


def check(location: Location) -> None:
    if open_marks(location)["complete"]:
        check_metadata(location, _MEMBERS)
    with naming_damage(location, "its distances"):
        open_array(location, "name")[:]
        distance = open_array(location, "distance")
        for start in range(0, distance.shape[0], _CHUNK):
            if np.isnan(distance[start : start + _CHUNK]).any():
                raise FileNotFoundError("some are missing")
