"""A matrix of distances in Zarr."""

from collections.abc import Sequence

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.location import Location

_CHUNK = 1024


def claim(location: Location, overwrite: bool) -> None:
    marks = container.claim(location, "matrix")
    if marks and marks["complete"] and not overwrite:
        raise GputrackError(f"{location} exists; choose another output, or add --overwrite")


def write_matrix(location: Location, names: Sequence[str], matrix: np.ndarray, method: str) -> None:
    with location.locked(shared=False):
        container.mark(location, "matrix", {"method": method, "run": ""})
        container.clear(location, ["distance", "name"])
        group, side = container.open_group(location, "r+"), min(len(names), _CHUNK)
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
    with container.naming_damage(location, "its distances"):
        distance = container.open_array(location, "distance")
        for start in range(0, distance.shape[0], _CHUNK):
            if np.isnan(distance[start : start + _CHUNK]).any():
                raise FileNotFoundError("some are missing")
