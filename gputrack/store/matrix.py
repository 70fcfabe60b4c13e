"""A matrix of distances in Zarr."""

import os
from collections.abc import Sequence

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.location import Location
from gputrack.store.replacing import place_for_new, put_in_place

_CHUNK = 1024
_MEMBERS = ["distance", "name"]


def claim(location: Location, overwrite: bool) -> None:
    marks = container.claim(location, "matrix")
    if marks and marks["complete"] and not overwrite:
        raise GputrackError(f"{location} exists; choose another output, or add --overwrite")


def write_matrix(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    with location.locked(shared=False):
        put_in_place(location, _MEMBERS)
        _write(place_for_new(location), names, matrix, method)
        put_in_place(location, _MEMBERS)


def _write(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    container.mark(location, "matrix", {"method": method, "run": os.urandom(8).hex()})
    container.clear(location, _MEMBERS)
    group = container.open_group(location, "r+")
    side = min(len(names), _CHUNK)
    container.create_array(
        group,
        "name",
        shape=(len(names),),
        dtype=np.dtypes.StringDType(),
        dimension_names=("row",),
    )[:] = np.array(names, "T")
    distance = container.create_array(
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
    container.finish(location)


def check(location: Location) -> None:
    if container.open_marks(location)["complete"]:
        container.check_metadata(location, _MEMBERS)
    with container.naming_damage(location, "its distances"):
        container.open_array(location, "name")[:]
        distance = container.open_array(location, "distance")
        for start in range(0, distance.shape[0], _CHUNK):
            if np.isnan(distance[start : start + _CHUNK]).any():
                raise FileNotFoundError("some are missing")
