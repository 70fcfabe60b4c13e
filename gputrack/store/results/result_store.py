"""Results in Zarr: created empty, filled a chunk at a time, then finished."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import zarr

from gputrack.ranges import cut
from gputrack.store.container import ledger
from gputrack.store.container.arrays import (
    chunk_keys,
    create_array,
    delete_chunk,
    open_array,
    open_group,
    require_chunks,
    write_chunk,
)
from gputrack.store.container.checked_array import CheckedArray
from gputrack.store.container.claiming import clear_members
from gputrack.store.container.damage import DamageError, naming_damage
from gputrack.store.container.finishing import mark_complete
from gputrack.store.container.location import Location
from gputrack.store.container.marks import Marks, open_marks
from gputrack.store.results.layout import (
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

TRACKED = ("time", "f0", "confidence", "snr")  # the frame arrays that a task writes
_FRAME_AXIS = -1
_TABLE_CHUNK_ROWS = 2**16

# The lanes form two groups: the clearest contour of each voice, and those that overlap it.
_CLEAREST = "clearest"
# Where a group holds nothing in a chunk, these arrays have no file for that chunk. The confidence
# of the clearest lanes always has one, since that is how other programs see that it is computed.
_LEFT_OUT = {_CLEAREST: ("f0", "snr", "contour"), OVERLAPS: OVERLAP_ARRAYS}
# The other frame arrays are filled with NaN.
_FILLED_WITH_ZERO = ("contour", f"{OVERLAPS}/contour", f"{OVERLAPS}/confidence")


class ResultStore:
    """A stored result, as those who write or check it see it. Get one from `begin` or `attach`.

    It is safe to share between tasks, as long as each writes only its own chunk. Its methods take
    and give arrays of shape (channel, lane, frame) with every lane, and times of shape (frame,).
    """

    def __init__(self, run_ledger: ledger.Ledger, layout: Layout, mode: str = "r+") -> None:
        self.location = run_ledger.location
        self.ledger = run_ledger
        self.layout = layout
        self._mode = mode
        self._empty_by_task: dict[int, list[str]] = {}  # the groups that `write_ids` found empty
        if mode != "r":
            run_ledger.require_current()
        with naming_damage(self.location, "its metadata"):
            self._arrays = {
                name: open_array(self.location, name, mode) for name in layout.frame_arrays
            }

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker opens the arrays for itself."""
        return ResultStore, (self.ledger, self.layout, self._mode)

    @classmethod
    def attach(cls, location: Location, mode: str) -> "ResultStore":
        """Open a result that has been laid out, with "r" to read or "r+" to write as well."""
        marks = open_marks(location, "result")
        return cls(ledger.Ledger(location, marks["run"]), Layout.of(marks), mode)

    @classmethod
    def begin(
        cls, location: Location, attributes: dict[str, Any], frames: int, run: str | None
    ) -> "ResultStore":
        """Lay out an unfinished result for writing. The chunks of `run`, if given, are kept."""
        layout = Layout.of(attributes)
        lay_out = partial(_lay_out, layout, frames)
        return cls(ledger.begin(location, "result", attributes, ANY_MEMBERS, lay_out, run), layout)

    @property
    def chunks(self) -> list[range]:
        """The frames of each task."""
        return cut(self._arrays["time"].shape[0], self.layout.chunk)

    def entry(self, chunk: range) -> ledger.Entry | None:
        """What the ledger holds of a chunk, or None if it has not been written."""
        return self.ledger.entry(self._task_of(chunk))

    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: ledger.Entry) -> None:
        """Store a chunk of the arrays in `TRACKED`, and then put its entry in the ledger."""
        empty = self._empty_groups(arrays["f0"] > 0)
        files = self._write_files(chunk, arrays, empty)
        entry = entry | {"crc": _checksum(arrays), "empty": empty}
        self.ledger.record(self._task_of(chunk), files, entry)

    def write_ids(self, chunk: range, ids: np.ndarray) -> None:
        """Store the number of the contour in each frame of a chunk, which is 0 for none."""
        empty = self._empty_groups(ids > 0)
        files = self._write_files(chunk, {"contour": ids}, empty)
        self.location.flush(files)
        self._empty_by_task[self._task_of(chunk)] = empty

    def read(self, chunk: range, names: tuple[str, ...] = TRACKED) -> dict[str, np.ndarray]:
        """A chunk of these frame arrays, which must include those in `TRACKED`.

        Raises DamageError unless the chunk is as it was written.
        """
        entry = self.entry(chunk) or {}
        where = _chunk_in_words(chunk, entry)
        stored = {}
        for path, array in self._arrays.items():
            if path.removeprefix(f"{OVERLAPS}/") not in names:
                continue
            with naming_damage(self.location, f"{path} {where}"):
                if not _is_left_out(path, entry.get("empty", [])):
                    require_chunks(self.location, chunk_keys(array, _FRAME_AXIS, chunk))
                stored[path] = np.asarray(array[..., chunk.start : chunk.stop])
        arrays = stack_lanes(stored)
        if entry.get("crc") != _checksum(arrays):
            raise DamageError(self.location, where, ledger.MISMATCH)
        return arrays

    def check(self, chunk: range) -> None:
        """Raise DamageError if this chunk of a finished result is damaged."""
        self.read(chunk, FRAME_ARRAYS)

    def check_table(self) -> None:
        """Raise DamageError if the table or the coordinates of a finished result are damaged."""
        for name in self.layout.vectors:
            CheckedArray(self.location, name)[:]  # reading tests the checksums

    def finish(self, table: dict[str, np.ndarray], **attributes: Any) -> None:
        """Store the table of contours and these further marks, and mark the result complete.

        Every chunk must have been through this same object's `write_ids`.
        """
        self.ledger.require_current()
        clear_members(self.location, [TABLE, *self.layout.vectors])
        root = open_group(self.location, "r+")
        files = _write_coordinates(root, open_marks(self.location))
        files += _write_table(root, table)
        self.location.flush(files)
        empty = {group: self._empty_chunks_as_hex(group) for group in _LEFT_OUT}
        mark_complete(self.location, **attributes, empty=empty)

    def _task_of(self, chunk: range) -> int:
        return chunk.start // self.layout.chunk

    def _empty_groups(self, is_voiced: np.ndarray) -> list[str]:
        clearest, overlaps = np.split(is_voiced, [self.layout.voices], axis=1)
        groups = {_CLEAREST: clearest, OVERLAPS: overlaps}
        return [group for group, lanes in groups.items() if not lanes.any()]

    def _empty_chunks_as_hex(self, group: str) -> str:
        """A bit for each chunk, set if the group holds nothing there. See `chunks_left_out`."""
        is_empty = [group in self._empty_by_task[task] for task in range(len(self.chunks))]
        return np.packbits(np.array(is_empty, bool)).tobytes().hex()

    def _write_files(
        self, chunk: range, arrays: dict[str, np.ndarray], empty_groups: list[str]
    ) -> list[str]:
        """Returns the keys to flush."""
        self.ledger.require_current()
        files = []
        for path, values in split_lanes(arrays, self.layout.voices).items():
            array = self._arrays[path]
            if _is_left_out(path, empty_groups):
                delete_chunk(self.location, array, _FRAME_AXIS, chunk)
            else:
                files += write_chunk(self.location, array, _FRAME_AXIS, chunk, values)
        return files


def chunks_left_out(marks: Marks, name: str) -> set[int]:
    """The numbers of the chunks for which this array of a finished result rightly has no file."""
    for group, hexadecimal in marks.get("empty", {}).items():
        if name in _LEFT_OUT[group]:
            is_empty = np.unpackbits(np.frombuffer(bytes.fromhex(hexadecimal), np.uint8))
            return set(np.flatnonzero(is_empty).tolist())
    return set()


def _is_left_out(path: str, empty_groups: Sequence[str]) -> bool:
    return any(path in _LEFT_OUT[group] for group in empty_groups)


def _checksum(arrays: dict[str, np.ndarray]) -> int:
    return ledger.checksum(arrays[name] for name in TRACKED)


def _chunk_in_words(chunk: range, entry: ledger.Entry) -> str:
    if "span" not in entry:
        return f"frames {chunk.start} to {chunk.stop - 1}"
    start, end = entry["span"]
    return f"{start:.1f} to {end:.1f} s"


def _lay_out(layout: Layout, frames: int, root: zarr.Group) -> int:
    """Create the empty frame arrays. Returns the number of chunks."""
    chunk = min(layout.chunk, max(frames, 1))
    create_array(
        root,
        "time",
        shape=(frames,),
        chunks=(chunk,),
        dtype="float64",
        fill_value=np.nan,
        dimension_names=("time",),
        attributes=FRAME_MEANINGS["time"]._asdict(),
    )
    channels = len(layout.channels)
    _create_lane_arrays(root, (channels, layout.voices, frames), "voice", chunk)
    if layout.depth > 1:
        lanes = (layout.depth - 1) * layout.voices
        _create_lane_arrays(root.create_group(OVERLAPS), (channels, lanes, frames), "lane", chunk)
    return len(cut(frames, layout.chunk))


def _create_lane_arrays(
    group: zarr.Group, shape: tuple[int, int, int], lane_dimension: str, chunk: int
) -> None:
    channels, lanes, _ = shape
    for name in LANE_ARRAYS:
        path = f"{group.path}/{name}" if group.path else name
        create_array(
            group,
            name,
            shape=shape,
            chunks=(channels, lanes, chunk),
            dtype="int32" if name == "contour" else "float32",
            fill_value=0 if path in _FILLED_WITH_ZERO else np.nan,
            dimension_names=("channel", lane_dimension, "time"),
            attributes=FRAME_MEANINGS[name]._asdict() | {"coordinates": "component"},
        )


def _write_coordinates(root: zarr.Group, marks: Marks) -> list[str]:
    """Label the channels, voices and lanes, for xarray. Returns the keys to flush."""
    channels = np.array(marks["channels"], np.int32)
    components = np.array(marks["components"], np.dtypes.StringDType())
    files = _write_vector(root, "channel", "channel", channels, {})
    files += _write_vector(root, "component", "voice", components, {})
    if marks["depth"] > 1:
        lane_components = np.tile(components, marks["depth"] - 1)
        files += _write_vector(root, f"{OVERLAPS}/component", "lane", lane_components, {})
    return files


def _write_table(root: zarr.Group, table: dict[str, np.ndarray]) -> list[str]:
    """Returns the keys to flush."""
    group = root.create_group(TABLE)
    files = []
    for name, units in COLUMN_UNITS.items():
        files += _write_vector(group, name, "contour", table[name], {"units": units})
    return files


def _write_vector(
    group: zarr.Group, name: str, dimension: str, values: np.ndarray, attributes: dict[str, str]
) -> list[str]:
    """Create and fill an array of one dimension. Returns the keys to flush."""
    array = create_array(
        group,
        name,
        shape=values.shape,
        chunks=(min(max(1, len(values)), _TABLE_CHUNK_ROWS),),
        dtype=values.dtype,
        dimension_names=(dimension,),
        attributes=attributes,
    )
    array[:] = values
    return chunk_keys(array, 0, range(len(values)))
