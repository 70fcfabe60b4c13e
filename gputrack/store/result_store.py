"""Results in Zarr: created empty, filled a chunk at a time, then finished."""

import errno
from collections.abc import Callable, Container, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np
import zarr

from gputrack.errors import GputrackError
from gputrack.ranges import cut
from gputrack.store import container, ledger
from gputrack.store.contours import mean_call_confidence
from gputrack.store.location import Location
from gputrack.store.result import (
    FRAME_ARRAYS,
    OVERLAP_ARRAYS,
    OVERLAPS,
    Result,
    location_of,
    run_of,
    split_lanes,
    stack_lanes,
)
from gputrack.trackers.choice import METHODS, PRESETS

_TABLE = "contours"
_TABLE_CHUNK = 2**16
_TRACKED = ("time", "f0", "confidence", "snr")  # what a task writes

# Where a group of lanes holds nothing in a chunk, these arrays have no file for it. The confidence
# of the clearest lanes always has one, since that is how other programs see that it is computed.
_LEFT_OUT = {"clearest": ("f0", "snr", "contour"), OVERLAPS: OVERLAP_ARRAYS}
_FILLED_WITH_ZERO = ("/contour", f"{OVERLAPS}/contour", f"{OVERLAPS}/confidence")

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
    "call_confidence": "1",
}


class Layout(NamedTuple):
    """Which arrays a result has, and how they are cut."""

    chunk: int  # frames
    voices: int
    depth: int  # the most contours at once in each voice
    version: int
    hop: float
    channels: tuple[int, ...]

    @classmethod
    def of(cls, marks: dict[str, Any]) -> "Layout":
        version = marks.get("format_version", container.FORMAT_VERSIONS["result"])
        depth = marks["depth"] if version > 1 else 1
        return cls(
            marks["chunk"],
            len(marks["components"]),
            depth,
            version,
            marks["hop"],
            tuple(marks["channels"]),
        )

    @property
    def has_hashes(self) -> bool:
        """Of its audio."""
        return self.version > 2

    @property
    def frame_arrays(self) -> tuple[str, ...]:
        return FRAME_ARRAYS + (OVERLAP_ARRAYS if self.depth > 1 else ())

    @property
    def columns(self) -> list[str]:
        return [name for name in _COLUMN_UNITS if self.version > 1 or name != "call_confidence"]

    @property
    def vectors(self) -> list[str]:
        """The arrays that are written last, and whole."""
        lanes = [f"{OVERLAPS}/component"] if self.depth > 1 else []
        return ["channel", "component", *lanes, *(f"{_TABLE}/{name}" for name in self.columns)]

    @property
    def members(self) -> list[str]:
        groups = [_TABLE, OVERLAPS] if self.depth > 1 else [_TABLE]
        return [*self.frame_arrays, *groups, *self.vectors]


# Whatever an earlier run, with any settings, may have left.
ANY_MEMBERS = Layout(chunk=1, voices=1, depth=2, version=2, hop=1, channels=(1,)).members


class ResultStore:
    """Safe to share between tasks, as long as each writes only its own chunk.

    Its methods take and give arrays with every lane.
    """

    def __init__(self, record: ledger.Ledger, layout: Layout, mode: str = "r+") -> None:
        self.location = record.location
        self.ledger = record
        self.layout = layout
        self._chunk = layout.chunk
        self._mode = mode
        self._found_empty: dict[int, list[str]] = {}  # the empty groups of each numbered chunk
        if mode != "r":
            record.require_current()
        with container.naming_damage(self.location, "its metadata"):
            self._arrays = {
                name: container.open_array(self.location, name, mode)
                for name in layout.frame_arrays
            }

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultStore, (self.ledger, self.layout, self._mode)

    @classmethod
    def attach(cls, location: Location, mode: str) -> "ResultStore":
        marks = container.open_marks(location, "result")
        return cls(ledger.Ledger(location, marks["run"]), Layout.of(marks), mode)

    @classmethod
    def begin(
        cls, location: Location, attributes: dict[str, Any], frames: int, run: str | None
    ) -> "ResultStore":
        layout = Layout.of(attributes)

        def lay_out(group: zarr.Group) -> int:
            shape = len(attributes["channels"]), layout.voices, frames
            _create_frame_arrays(group, FRAME_ARRAYS, shape, "voice", layout.chunk)
            if layout.depth > 1:
                shape = shape[0], (layout.depth - 1) * layout.voices, frames
                names = [name for name in FRAME_ARRAYS if name != "time"]
                _create_frame_arrays(
                    group.create_group(OVERLAPS), names, shape, "lane", layout.chunk
                )
            return -(-frames // layout.chunk)

        record = ledger.begin(location, "result", attributes, ANY_MEMBERS, lay_out, run)
        return cls(record, layout)

    @property
    def chunks(self) -> list[range]:
        return cut(self._arrays["time"].shape[0], self._chunk)

    def entry(self, chunk: range) -> ledger.Entry | None:
        return self.ledger.entry(chunk.start // self._chunk)

    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: ledger.Entry) -> None:
        empty = self._empty_groups(arrays["f0"] > 0)
        files = self._put(chunk, arrays, empty)
        crc = ledger.checksum(arrays[name] for name in _TRACKED)
        self.ledger.record(chunk.start // self._chunk, files, {**entry, "crc": crc, "empty": empty})

    def write_ids(self, chunk: range, ids: np.ndarray) -> None:
        empty = self._empty_groups(ids > 0)
        self.location.flush(self._put(chunk, {"contour": ids}, empty))
        self._found_empty[chunk.start // self._chunk] = empty

    def _empty_groups(self, voiced: np.ndarray) -> list[str]:
        lanes = np.split(voiced, [self.layout.voices], axis=1)
        return [group for group, own in zip(_LEFT_OUT, lanes, strict=True) if not own.any()]

    def _put(self, chunk: range, arrays: dict[str, np.ndarray], empty: list[str]) -> list[str]:
        self.ledger.require_current()
        files = []
        for name, values in split_lanes(arrays, self.layout.voices).items():
            is_left_out = _is_left_out(name, empty)
            # Zarr would merge a short last chunk into the old file, which may be damaged.
            if is_left_out or len(chunk) < self._chunk:
                self.location.delete(filter(self.location.exists, self._files(name, chunk)))
            if not is_left_out:
                self._arrays[name][..., chunk.start : chunk.stop] = values
                files += self._files(name, chunk)
        return files

    def _files(self, name: str, chunk: range) -> list[str]:
        return container.chunk_keys(self._arrays[name], self._arrays[name].ndim - 1, chunk)

    def read(self, chunk: range, names: tuple[str, ...] = _TRACKED) -> dict[str, np.ndarray]:
        """Raises DamageError unless the chunk is as it was written."""
        arrays, entry = {}, self.entry(chunk) or {}
        span = f"frames {chunk.start} to {chunk.stop - 1}"
        span = "{:.1f} to {:.1f} s".format(*entry["span"]) if "span" in entry else span
        for name in (stored for stored in self._arrays if stored.split("/")[-1] in names):
            with container.naming_damage(self.location, f"{name} {span}"):
                if not _is_left_out(name, entry.get("empty", [])):
                    container.require_chunks(self.location, self._files(name, chunk))
                arrays[name] = np.asarray(self._arrays[name][..., chunk.start : chunk.stop])
        arrays = stack_lanes(arrays)
        if entry.get("crc") != ledger.checksum(arrays[name] for name in _TRACKED):
            raise container.DamageError(self.location, span, ledger.UNLIKE)
        return arrays

    def check(self, chunk: range) -> None:
        self.read(chunk, FRAME_ARRAYS)

    def check_table(self) -> None:
        for name in self.layout.vectors:
            _CheckedArray(self.location, name)[:]

    def finish(self, table: dict[str, np.ndarray], **attributes: Any) -> None:
        self.ledger.require_current()
        container.clear(self.location, [_TABLE, *self.layout.vectors])
        root, marks = container.open_group(self.location, "r+"), container.open_marks(self.location)
        files = _write_coordinates(root, marks)
        group = root.create_group(_TABLE)
        for name, units in _COLUMN_UNITS.items():
            files += _write_vector(group, name, "contour", table[name], {"units": units})
        self.location.flush(files)
        found = [self._found_empty[number] for number in range(len(self.chunks))]
        empty = {
            name: np.packbits(np.array([name in own for own in found], bool)).tobytes().hex()
            for name in _LEFT_OUT
        }
        container.finish(self.location, **attributes, empty=empty)


def _is_left_out(name: str, empty: Sequence[str]) -> bool:
    return any(name in _LEFT_OUT[group] for group in empty)


def _chunks_left_out(marks: dict[str, Any], name: str) -> set[int]:
    """Of one array of a finished result."""
    for group, text in marks.get("empty", {}).items():
        if name in _LEFT_OUT[group]:
            bits = np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))
            return set(np.flatnonzero(bits).tolist())
    return set()


def _create_frame_arrays(
    group: zarr.Group, names: Sequence[str], shape: tuple[int, int, int], lanes: str, chunk: int
) -> None:
    """`lanes` names the middle dimension."""
    frames = shape[-1]
    for name in names:
        units, description = _FRAME_MEANINGS[name]
        leading = () if name == "time" else shape[:-1]
        described = {"units": units, "long_name": description}
        described |= {"coordinates": "component"} if leading else {}
        container.create_array(
            group,
            name,
            shape=(*leading, frames),
            chunks=(*leading, min(chunk, max(frames, 1))),
            dtype={"time": "float64", "contour": "int32"}.get(name, "float32"),
            fill_value=0 if f"{group.path}/{name}" in _FILLED_WITH_ZERO else np.nan,
            dimension_names=("channel", lanes, "time") if leading else ("time",),
            attributes=described,
        )


def _write_coordinates(group: zarr.Group, marks: dict[str, Any]) -> list[str]:
    components = np.array(marks["components"], "T")
    files = _write_vector(group, "channel", "channel", np.array(marks["channels"], np.int32), {})
    files += _write_vector(group, "component", "voice", components, {})
    if marks["depth"] > 1:
        lanes = np.tile(components, marks["depth"] - 1)
        files += _write_vector(group, f"{OVERLAPS}/component", "lane", lanes, {})
    return files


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

    def __init__(
        self,
        location: Location,
        name: str,
        left_out: Container[int] = (),
        guard: Callable[[], AbstractContextManager] = nullcontext,
    ) -> None:
        self._location = location
        self._name = name
        self._guard = guard
        with container.naming_damage(location, name):
            self._array = container.open_array(location, name)
            files = container.chunk_keys(self._array, self.ndim - 1, range(self.shape[-1]))
            container.require_all_chunks(
                location, name, [f for n, f in enumerate(files) if n not in left_out]
            )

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
        with self._guard(), container.naming_damage(self._location, self._name):
            return self._array[selection]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


def open_result(location: Location) -> Result:
    marks = container.open_marks(location, "result")
    ledger.require_complete(location, marks)
    layout = Layout.of(marks)
    guard = container.OneRun(location, marks["run"]).reading
    with guard():
        container.check_metadata(location, layout.members)
        table = {name: _CheckedArray(location, f"{_TABLE}/{name}")[:] for name in layout.columns}
        arrays = {
            name: _CheckedArray(location, name, _chunks_left_out(marks, name), guard)
            for name in layout.frame_arrays
        }
    if "call_confidence" not in table:
        table["call_confidence"] = mean_call_confidence(table)
    require_description(location, marks)
    return Result(marks, arrays, table, location)


def require_description(location: Location, marks: dict[str, Any]) -> None:
    """Older results have no checksum of these attributes, so see that they make sense."""
    names = ["archive", "notes", *(["device", "calls", "contours"] if marks["complete"] else [])]
    is_sound = marks.get("preset") in PRESETS and marks.get("method") in METHODS
    is_sound &= all(name in marks for name in names)
    if is_sound and marks["complete"]:
        is_sound = all(len(column) == marks["calls"] for column in marks.get("types", {}).values())
    if not is_sound:
        raise GputrackError(
            f"{location} is damaged in its attributes; make it again with --overwrite"
        )


def require_unchanged(result: Result) -> None:
    """Refuse a stored result that has been tracked again since it was opened."""
    if location := location_of(result):
        container.open_run(location, run_of(result))


def store_types(result: Result, types: dict[str, list[Any]]) -> list[str]:
    """Keep what `compare` found with the result. Returns a note if that is not allowed."""
    location = location_of(result)
    assert location
    try:
        container.add_types(location, run_of(result), types)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
        return [f"{location} is read-only, so `export` and `report` will not show these types"]
    return []
