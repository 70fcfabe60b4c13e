"""Reading the columns of a sharded Zarr array without the library, which would copy them twice.

A shard is a file of chunks. It ends in an index, with the offset and the size of each.
"""

import threading
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gputrack.ranges import among, shared
from gputrack.store.container import chunks
from gputrack.store.container.location import Location
from gputrack.store.container.marks import metadata_key, read_json

_INDEX_ENTRY = np.dtype([("offset", "<u8"), ("size", "<u8")])


class _Decoded(NamedTuple):
    rows: range
    values: np.ndarray


class _CutChunks(threading.local):
    """For each column, the chunk within which this thread's last read ended."""

    def __init__(self) -> None:
        self.by_column: dict[int, _Decoded] = {}


class ShardReader:
    """An array (row, column) whose shards hold all columns, and whose chunks hold one.

    Broken or missing files raise the errors that `naming_damage` knows. Threads may share it.

    Attributes
    ----------
    shard_rows : int
        How many rows one file holds.
    """

    def __init__(self, location: Location, path: str) -> None:
        metadata = read_json(location, metadata_key(path))
        [sharding] = metadata["codecs"]
        self._location = location
        self._path = path
        self._rows, self._columns = metadata["shape"]
        self._dtype = np.dtype(metadata["data_type"])
        self.shard_rows, _ = metadata["chunk_grid"]["configuration"]["chunk_shape"]
        self._chunk_rows, _ = sharding["configuration"]["chunk_shape"]
        self._cut = _CutChunks()

    def key(self, shard: int) -> str:
        """That of a shard's file."""
        return f"{self._path}/c/{shard}/0"

    def read(self, start: int, column: int, out: np.ndarray) -> None:
        """Fill the vector `out` from a column, beginning at row `start`."""
        wanted = range(start, start + len(out))
        if not wanted:
            return
        firsts = range(start - start % self._chunk_rows, wanted.stop, self._chunk_rows)
        needed = [range(first, first + self._chunk_rows) for first in firsts]

        # Reads tend to follow each other, and so to begin in the chunk where the last one ended.
        kept = self._cut.by_column.get(column)
        if kept and kept.rows in needed:
            needed.remove(kept.rows)
            _copy_shared(kept, wanted, out)

        takes_chunks = out.dtype == self._dtype and out.flags.c_contiguous
        for rows, stored in self._stored_chunks(needed, column):
            if takes_chunks and shared(rows, wanted) == rows:
                chunks.decode_into(stored, out[among(rows, wanted)])
                continue
            decoded = _Decoded(rows, np.empty(len(rows), self._dtype))
            chunks.decode_into(stored, decoded.values)
            _copy_shared(decoded, wanted, out)
            if wanted.stop < min(rows.stop, self._rows):
                self._cut.by_column[column] = decoded

    def _stored_chunks(self, needed: list[range], column: int) -> Iterator[tuple[range, bytes]]:
        """The rows of each of these chunks, with its bytes."""
        for shard, group in groupby(needed, key=lambda rows: rows.start // self.shard_rows):
            in_shard = list(group)
            places = [rows.start % self.shard_rows // self._chunk_rows for rows in in_shard]
            entries = self._index(shard)[places, column].tolist()
            spans = [range(offset, offset + size) for offset, size in entries]
            yield from zip(in_shard, self._location.read_spans(self.key(shard), spans), strict=True)

    def _index(self, shard: int) -> np.ndarray:
        """An _INDEX_ENTRY for each (chunk, column) of a shard."""
        shape = (self.shard_rows // self._chunk_rows, self._columns)
        size = int(np.prod(shape)) * _INDEX_ENTRY.itemsize + chunks.CHECKSUM_BYTES
        stored = self._location.read_end(self.key(shard), size)
        if stored is None:
            raise FileNotFoundError(f"{self.key(shard)} is missing")
        return chunks.checked(stored).view(_INDEX_ENTRY).reshape(shape)


def _copy_shared(decoded: _Decoded, wanted: range, out: np.ndarray) -> None:
    both = shared(decoded.rows, wanted)
    out[among(both, wanted)] = decoded.values[among(both, decoded.rows)]
