"""Results in Zarr: created empty, filled a chunk at a time, then finished."""

from typing import Any

import numpy as np
import zarr

from gputrack.store import container, ledger
from gputrack.store.location import Location
from gputrack.store.result import FRAME_ARRAYS, Result

_TABLE = "contours"
_TABLE_CHUNK = 2**16
_TRACKED = ("time", "f0", "confidence", "snr")  # what a task writes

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
    **dict.fromkeys(["confidence", "selection", "label", "file"], "1"),
    "file_offset": "s",
}
_VECTORS = ["channel", "component", *(f"{_TABLE}/{column}" for column in _COLUMN_UNITS)]
MEMBERS = [*FRAME_ARRAYS, _TABLE, *_VECTORS]


class ResultStore:
    """Safe to share between tasks, as long as each writes only its own chunk."""

    def __init__(self, record: ledger.Ledger, chunk: int, mode: str = "r+") -> None:
        self.location, self.ledger, self._chunk, self._mode = record.location, record, chunk, mode
        if mode != "r":
            record.require_current()
        with container.naming_damage(self.location, "its metadata"):
            self._arrays = {n: container.open_array(self.location, n, mode) for n in FRAME_ARRAYS}

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultStore, (self.ledger, self._chunk, self._mode)

    @classmethod
    def attach(cls, location: Location, mode: str) -> "ResultStore":
        marks = container.open_marks(location, "result")
        return cls(ledger.Ledger(location, marks["run"]), marks["chunk"], mode)

    @classmethod
    def begin(
        cls, location: Location, attributes: dict[str, Any], frames: int, run: str | None
    ) -> "ResultStore":
        def lay_out(group: zarr.Group) -> int:
            _create_frame_arrays(group, attributes, frames)
            return -(-frames // attributes["chunk"])

        record = ledger.begin(location, "result", attributes, MEMBERS, lay_out, run)
        return cls(record, attributes["chunk"])

    @property
    def chunks(self) -> list[range]:
        length, total = self._chunk, self._arrays["time"].shape[0]
        return [range(start, min(start + length, total)) for start in range(0, total, length)]

    def entry(self, chunk: range) -> ledger.Entry | None:
        return self.ledger.entry(chunk.start // self._chunk)

    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: ledger.Entry) -> None:
        files = self._put(chunk, arrays)
        crc = ledger.checksum(arrays[name] for name in _TRACKED)
        self.ledger.record(chunk.start // self._chunk, files, {**entry, "crc": crc})

    def write_ids(self, chunk: range, ids: np.ndarray) -> None:
        self.location.flush(self._put(chunk, {"contour": ids}))

    def _put(self, chunk: range, arrays: dict[str, np.ndarray]) -> list[str]:
        self.ledger.require_current()
        for name, values in arrays.items():
            # Zarr would merge a short last chunk into the old file, which may be damaged.
            if len(chunk) < self._chunk:
                self.location.delete(filter(self.location.exists, self._files(name, chunk)))
            self._arrays[name][..., chunk.start : chunk.stop] = values
        return [file for name in arrays for file in self._files(name, chunk)]

    def _files(self, name: str, chunk: range) -> list[str]:
        return container.chunk_keys(self._arrays[name], self._arrays[name].ndim - 1, chunk)

    def read(self, chunk: range, names: tuple[str, ...] = _TRACKED) -> dict[str, np.ndarray]:
        """Raises DamageError unless the chunk is as it was written."""
        arrays, entry = {}, self.entry(chunk) or {}
        span = f"frames {chunk.start} to {chunk.stop - 1}"
        span = "{:.1f} to {:.1f} s".format(*entry["span"]) if "span" in entry else span
        for name in names:
            with container.naming_damage(self.location, f"{name} {span}"):
                container.require_chunks(self.location, self._files(name, chunk))
                arrays[name] = np.asarray(self._arrays[name][..., chunk.start : chunk.stop])
        if entry.get("crc") != ledger.checksum(arrays[name] for name in _TRACKED):
            raise container.DamageError(self.location, span, ledger.UNLIKE)
        return arrays

    def check(self, chunk: range) -> None:
        self.read(chunk, FRAME_ARRAYS)

    def check_table(self) -> None:
        for name in _VECTORS:
            _CheckedArray(self.location, name)[:]

    def finish(self, table: dict[str, np.ndarray], **attributes: Any) -> None:
        self.ledger.require_current()
        container.clear(self.location, [_TABLE, *_VECTORS])
        root, marks = container.open_group(self.location, "r+"), container.open_marks(self.location)
        files = _write_coordinates(root, marks)
        group = root.create_group(_TABLE)
        for name, units in _COLUMN_UNITS.items():
            files += _write_vector(group, name, "contour", table[name], {"units": units})
        self.location.flush(files)
        container.finish(self.location, **attributes)


def _create_frame_arrays(group: zarr.Group, attributes: dict[str, Any], frames: int) -> None:
    lanes = (len(attributes["channels"]), len(attributes["components"]))
    for name, (units, description) in _FRAME_MEANINGS.items():
        leading = () if name == "time" else lanes
        described = {"units": units, "long_name": description}
        described |= {"coordinates": "component"} if leading else {}
        container.create_array(
            group,
            name,
            shape=(*leading, frames),
            chunks=(*leading, min(attributes["chunk"], max(frames, 1))),
            dtype={"time": "float64", "contour": "int32"}.get(name, "float32"),
            fill_value=0 if name == "contour" else np.nan,
            dimension_names=("channel", "voice", "time") if leading else ("time",),
            attributes=described,
        )


def _write_coordinates(group: zarr.Group, marks: dict[str, Any]) -> list[str]:
    return [
        *_write_vector(group, "channel", "channel", np.array(marks["channels"], np.int32), {}),
        *_write_vector(group, "component", "voice", np.array(marks["components"], "T"), {}),
    ]


def _write_vector(
    group: zarr.Group, name: str, dimension: str, values: np.ndarray, attributes: dict[str, str]
) -> list[str]:
    array = container.create_array(
        group,
        name,
        shape=values.shape,
        chunks=(min(max(1, len(values)), _TABLE_CHUNK),),
        dtype=values.dtype,
        dimension_names=(dimension,),
        attributes=attributes,
    )
    array[:] = values
    return container.chunk_keys(array, 0, range(len(values)))


class _CheckedArray:
    """A stored array that names damage where Zarr would give fill values or its own errors."""

    def __init__(self, location: Location, name: str) -> None:
        self._location, self._name = location, name
        with container.naming_damage(location, name):
            self._array = container.open_array(location, name)
            files = container.chunk_keys(self._array, self.ndim - 1, range(self.shape[-1]))
            container.require_chunks(location, files)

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
        with container.naming_damage(self._location, self._name):
            return self._array[selection]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


def open_result(location: Location) -> Result:
    marks = container.open_marks(location, "result")
    ledger.require_complete(location, marks)
    table = {name: _CheckedArray(location, f"{_TABLE}/{name}")[:] for name in _COLUMN_UNITS}
    return Result(marks, {name: _CheckedArray(location, name) for name in FRAME_ARRAYS}, table)
