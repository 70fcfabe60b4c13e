"""Results in Zarr: created empty, filled a chunk at a time, then finished."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr

from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.result import FRAME_ARRAYS, Result

_TABLE = "contours"
_TABLE_CHUNK = 2**16

# name: (units, description)
_FRAME_MEANINGS = {
    "time": ("s", "time from the first sample of the recording"),
    "f0": ("Hz", "fundamental frequency; NaN where nothing was found"),
    "confidence": ("1", "0 where nothing was found, NaN where not computed"),
    "snr": ("dB", "power of the harmonics over the background"),
    "contour": ("1", "number of the contour, or 0"),
}
# No column is called `channel`: in an xarray tree, that name belongs to the root's dimension.
_COLUMN_UNITS = {
    **dict.fromkeys(
        ["contour", "call", "channel_number", "component", "first_frame", "frames"], "1"
    ),
    **dict.fromkeys(["start", "end"], "s"),
    **dict.fromkeys(["f0_min", "f0_mean", "f0_max"], "Hz"),
    "confidence": "1",
}
_MEMBERS = [
    *FRAME_ARRAYS,
    "channel",
    "component",
    _TABLE,
    *(f"{_TABLE}/{c}" for c in _COLUMN_UNITS),
]


class ResultWriter:
    """Safe to share between tasks, as long as each writes only its own chunk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._arrays = {name: container.open_array(path, name, "r+") for name in FRAME_ARRAYS}

    @classmethod
    def create(cls, path: Path, attributes: dict[str, Any], frames: int) -> "ResultWriter":
        group = container.create_group(path, "result", attributes)
        container.clear(path, _MEMBERS)
        lanes = (len(attributes["channels"]), len(attributes["components"]))
        for name, (units, description) in _FRAME_MEANINGS.items():
            leading = () if name == "time" else lanes
            described = {"units": units, "long_name": description}
            described |= {"coordinates": "component"} if leading else {}
            container.create_array(
                group,
                name,
                shape=(*leading, frames),
                chunks=(*leading, min(attributes["chunk"], frames)),
                dtype={"time": "float64", "contour": "int32"}.get(name, "float32"),
                fill_value=0 if name == "contour" else np.nan,
                dimension_names=("channel", "voice", "time") if leading else ("time",),
                attributes=described,
            )
        components = np.array(attributes["components"], np.dtypes.StringDType())
        _write_vector(group, "channel", "channel", np.array(attributes["channels"], np.int32), {})
        _write_vector(group, "component", "voice", components, {})
        return cls(path)

    def write(self, chunk: range, arrays: dict[str, np.ndarray]) -> None:
        for name, values in arrays.items():
            self._arrays[name][..., chunk.start : chunk.stop] = values

    def finish(self, table: dict[str, np.ndarray], **attributes: Any) -> None:
        group = container.open_group(self.path, "r+").create_group(_TABLE)
        for name, units in _COLUMN_UNITS.items():
            _write_vector(group, name, "contour", table[name], {"units": units})
        container.finish(self.path, **attributes)


def _write_vector(
    group: zarr.Group, name: str, dimension: str, values: np.ndarray, attributes: dict[str, str]
) -> None:
    container.create_array(
        group,
        name,
        shape=values.shape,
        chunks=(min(max(1, len(values)), _TABLE_CHUNK),),
        dtype=values.dtype,
        dimension_names=(dimension,),
        attributes=attributes,
    )[:] = values


class _CheckedArray:
    """A stored array that names damage where Zarr would give fill values or its own errors."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        with container.naming_damage(path, name):
            self._array = container.open_array(path, name)
            container.require_chunks(path, self._array, self.ndim - 1, 0, self.shape[-1])

    @property
    def shape(self) -> tuple[int, ...]:
        return self._array.shape

    @property
    def ndim(self) -> int:
        return self._array.ndim

    @property
    def dtype(self) -> np.dtype:
        return self._array.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self._name} {self.shape} {self.dtype}, read on demand>"

    def __getitem__(self, selection: Any) -> Any:
        with container.naming_damage(self._path, self._name):
            return self._array[selection]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


def open_result(path: Path) -> Result:
    marks = container.open_marks(path, "result")
    if not marks["complete"]:
        raise GputrackError(f"{path} is unfinished; run the same `gputrack track` again")
    table = {name: _CheckedArray(path, f"{_TABLE}/{name}")[:] for name in _COLUMN_UNITS}
    return Result(marks, {name: _CheckedArray(path, name) for name in FRAME_ARRAYS}, table)
