"""Results in Zarr: created empty, filled a chunk at a time, then finished."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gputrack.ranges import cut
from gputrack.store.container import ledger
from gputrack.store.container.checked_array import CheckedArray
from gputrack.store.container.chunked_array import TEXT, ChunkedArray, create_group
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
            self._arrays = {name: ChunkedArray(self.location, name) for name in layout.frame_arrays}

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
        return cut(self._arrays["time"].length, self.layout.chunk)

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
        arrays = self._read_files(chunk, names, entry)
        if entry.get("crc") != _checksum(arrays):
            raise DamageError(self.location, _chunk_in_words(chunk, entry), ledger.MISMATCH)
        return arrays

    def read_f0(self, chunk: range) -> np.ndarray:
        """Of a chunk that has just been written or read. Only its files' own sums are checked."""
        return self._read_files(chunk, ("f0",), self.entry(chunk) or {})["f0"]

    def _read_files(
        self, chunk: range, names: tuple[str, ...], entry: ledger.Entry
    ) -> dict[str, np.ndarray]:
        where = _chunk_in_words(chunk, entry)
        stored = {}
        for path, array in self._arrays.items():
            if path.removeprefix(f"{OVERLAPS}/") not in names:
                continue
            with naming_damage(self.location, f"{path} {where}"):
                is_left_out = _is_left_out(path, entry.get("empty", []))
                stored[path] = array.read(self._task_of(chunk), may_be_missing=is_left_out)
        return stack_lanes(stored)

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
        files = _write_coordinates(self.location, open_marks(self.location))
        files += _write_table(self.location, table)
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
        task = self._task_of(chunk)
        files = []
        for path, values in split_lanes(arrays, self.layout.voices).items():
            array = self._arrays[path]
            if _is_left_out(path, empty_groups):
                array.delete(task)
            else:
                files.append(array.write(task, values))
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


def _lay_out(layout: Layout, frames: int, location: Location) -> int:
    """Create the empty frame arrays. Returns the number of chunks."""
    chunk = min(layout.chunk, max(frames, 1))

    def create(path: str, dimensions: dict[str, int], dtype: str, **attributes: str) -> None:
        meaning = FRAME_MEANINGS[path.removeprefix(f"{OVERLAPS}/")]
        attributes = meaning._asdict() | attributes
        filled_with_nan = path not in _FILLED_WITH_ZERO
        ChunkedArray.create(location, path, dimensions, chunk, dtype, attributes, filled_with_nan)

    def create_lane_arrays(paths: Sequence[str], **lanes: int) -> None:
        dimensions = {"channel": len(layout.channels), **lanes, "time": frames}
        for path in paths:
            dtype = "int32" if path.endswith("contour") else "float32"
            create(path, dimensions, dtype, coordinates="component")

    create("time", {"time": frames}, "float64")
    create_lane_arrays(LANE_ARRAYS, voice=layout.voices)
    if layout.depth > 1:
        create_group(location, OVERLAPS)
        create_lane_arrays(OVERLAP_ARRAYS, lane=(layout.depth - 1) * layout.voices)
    return len(cut(frames, layout.chunk))


def _write_coordinates(location: Location, marks: Marks) -> list[str]:
    """Label the channels, voices and lanes, for xarray. Returns the keys to flush."""
    channels = np.array(marks["channels"], np.int32)
    components = np.array(marks["components"], TEXT)
    files = _write_vector(location, "channel", "channel", channels, {})
    files += _write_vector(location, "component", "voice", components, {})
    if marks["depth"] > 1:
        lane_components = np.tile(components, marks["depth"] - 1)
        files += _write_vector(location, f"{OVERLAPS}/component", "lane", lane_components, {})
    return files


def _write_table(location: Location, table: dict[str, np.ndarray]) -> list[str]:
    """Returns the keys to flush."""
    create_group(location, TABLE)
    files = []
    for name, units in COLUMN_UNITS.items():
        path = f"{TABLE}/{name}"
        files += _write_vector(location, path, "contour", table[name], {"units": units})
    return files


def _write_vector(
    location: Location, path: str, dimension: str, values: np.ndarray, attributes: dict[str, str]
) -> list[str]:
    """Create and fill an array of one dimension. Returns the keys to flush."""
    chunk = min(max(1, len(values)), _TABLE_CHUNK_ROWS)
    dimensions = {dimension: len(values)}
    array = ChunkedArray.create(location, path, dimensions, chunk, values.dtype, attributes)
    return [
        array.write(number, values[rows.start : rows.stop])
        for number, rows in enumerate(cut(len(values), chunk))
    ]
