"""Results in Zarr: created empty, filled a chunk at a time, then finished."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import zarr

from gputrack.ranges import cut
from gputrack.store import ledger
from gputrack.store.arrays import chunk_keys, create_array, open_array, open_group, require_chunks
from gputrack.store.checked_array import CheckedArray
from gputrack.store.claiming import clear_members
from gputrack.store.damage import DamageError, naming_damage
from gputrack.store.finishing import mark_complete
from gputrack.store.layout import (
    ANY_MEMBERS,
    COLUMN_UNITS,
    FRAME_ARRAYS,
    FRAME_MEANINGS,
    LANE_ARRAYS,
    OVERLAP_ARRAYS,
    OVERLAPS,
    TABLE,
    Layout,
    split_lanes,
    stack_lanes,
)
from gputrack.store.location import Location
from gputrack.store.marks import open_marks

_TABLE_CHUNK = 2**16
TRACKED = ("time", "f0", "confidence", "snr")  # what a task writes

# Where a group of lanes holds nothing in a chunk, these arrays have no file for it. The confidence
# of the clearest lanes always has one, since that is how other programs see that it is computed.
_LEFT_OUT = {"clearest": ("f0", "snr", "contour"), OVERLAPS: OVERLAP_ARRAYS}
_FILLED_WITH_ZERO = ("/contour", f"{OVERLAPS}/contour", f"{OVERLAPS}/confidence")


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
        with naming_damage(self.location, "its metadata"):
            self._arrays = {
                name: open_array(self.location, name, mode) for name in layout.frame_arrays
            }

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultStore, (self.ledger, self.layout, self._mode)

    @classmethod
    def attach(cls, location: Location, mode: str) -> "ResultStore":
        marks = open_marks(location, "result")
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
                _create_frame_arrays(
                    group.create_group(OVERLAPS), LANE_ARRAYS, shape, "lane", layout.chunk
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
        crc = ledger.checksum(arrays[name] for name in TRACKED)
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
        return chunk_keys(self._arrays[name], self._arrays[name].ndim - 1, chunk)

    def read(self, chunk: range, names: tuple[str, ...] = TRACKED) -> dict[str, np.ndarray]:
        """Raises DamageError unless the chunk is as it was written."""
        arrays, entry = {}, self.entry(chunk) or {}
        span = f"frames {chunk.start} to {chunk.stop - 1}"
        span = "{:.1f} to {:.1f} s".format(*entry["span"]) if "span" in entry else span
        for name in (stored for stored in self._arrays if stored.split("/")[-1] in names):
            with naming_damage(self.location, f"{name} {span}"):
                if not _is_left_out(name, entry.get("empty", [])):
                    require_chunks(self.location, self._files(name, chunk))
                arrays[name] = np.asarray(self._arrays[name][..., chunk.start : chunk.stop])
        arrays = stack_lanes(arrays)
        if entry.get("crc") != ledger.checksum(arrays[name] for name in TRACKED):
            raise DamageError(self.location, span, ledger.UNLIKE)
        return arrays

    def check(self, chunk: range) -> None:
        self.read(chunk, FRAME_ARRAYS)

    def check_table(self) -> None:
        for name in self.layout.vectors:
            CheckedArray(self.location, name)[:]

    def finish(self, table: dict[str, np.ndarray], **attributes: Any) -> None:
        self.ledger.require_current()
        clear_members(self.location, [TABLE, *self.layout.vectors])
        root, marks = open_group(self.location, "r+"), open_marks(self.location)
        files = _write_coordinates(root, marks)
        group = root.create_group(TABLE)
        for name, units in COLUMN_UNITS.items():
            files += _write_vector(group, name, "contour", table[name], {"units": units})
        self.location.flush(files)
        found = [self._found_empty[number] for number in range(len(self.chunks))]
        empty = {
            name: np.packbits(np.array([name in own for own in found], bool)).tobytes().hex()
            for name in _LEFT_OUT
        }
        mark_complete(self.location, **attributes, empty=empty)


def _is_left_out(name: str, empty: Sequence[str]) -> bool:
    return any(name in _LEFT_OUT[group] for group in empty)


def chunks_left_out(marks: dict[str, Any], name: str) -> set[int]:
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
        leading = () if name == "time" else shape[:-1]
        described = FRAME_MEANINGS[name]._asdict()
        described |= {"coordinates": "component"} if leading else {}
        create_array(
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
    array = create_array(
        group,
        name,
        shape=values.shape,
        chunks=(min(max(1, len(values)), _TABLE_CHUNK),),
        dtype=values.dtype,
        dimension_names=(dimension,),
        attributes=attributes,
    )
    array[:] = values
    return chunk_keys(array, 0, range(len(values)))
