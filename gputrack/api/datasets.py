"""A result's frame arrays as an xarray Dataset."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from gputrack.store.results.layout import FRAME_MEANINGS, LANE_ARRAYS
from gputrack.store.results.result import Result, contents_of

_DIMENSIONS = ("channel", "component", "time")


def to_dataset(result: Result) -> xr.Dataset:
    """Opened as a file would be: xarray reads what is used, and copies what is changed."""
    return xr.open_dataset(result, engine=_Engine)  # type: ignore[arg-type]


class _Engine(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        return _dataset(filename_or_obj)


def _dataset(result: Result) -> xr.Dataset:
    arrays = contents_of(result).arrays
    variables = {}
    for name in LANE_ARRAYS:
        values = indexing.LazilyIndexedArray(_LazyFrames(arrays[name]))
        variables[name] = xr.Variable(_DIMENSIONS, values, FRAME_MEANINGS[name]._asdict())
    coordinates = {
        "channel": list(result.channels),
        "component": list(result.components),
        "time": xr.Variable("time", result.time[:], FRAME_MEANINGS["time"]._asdict()),
    }
    attributes = {
        "preset": result.preset,
        "method": result.method,
        "hop": result.hop,
        "sample_rate": result.sample_rate,
    }
    if result.start_time:  # netCDF cannot hold None
        attributes["start_time"] = result.start_time
    return xr.Dataset(variables, coordinates, attributes)


class _LazyFrames(BackendArray):
    """A frame array, of which xarray gets a copy of as much as it needs."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        return np.array(self._array[key])
