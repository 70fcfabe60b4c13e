"""The Zarr arrays of a store, and the files that hold their chunks.

Where a function takes an `axis`, that is the one axis along which the array is cut into files.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import zarr
from zarr.buffer.cpu import NDBuffer
from zarr.codecs import BloscCodec, Crc32cCodec

from gputrack.store.container.location import LocalFolder, Location

# A chunk of fill values gets a file too, so that a missing file means damage or unfinished work.
_WRITE_EVERY_CHUNK: Any = {"write_empty_chunks": True}
_BLOCK_BYTES = 2**20  # long enough to hold the pattern in a regular time axis many times over
_USUAL_CODEC = BloscCodec(cname="zstd", clevel=1, shuffle="shuffle", blocksize=_BLOCK_BYTES)


def open_group(location: Location, mode: Any = "r") -> zarr.Group:
    """The root group of a store. Its members are read from their own files, not from its index."""
    return zarr.open_group(_for_zarr(location), mode=mode, zarr_format=3, use_consolidated=False)


def open_array(location: Location, name: str, mode: Any = "r") -> zarr.Array:
    """One array of a store, by its path within that."""
    array = zarr.open_array(_for_zarr(location), path=name, mode=mode, zarr_format=3)
    return array.with_config(_WRITE_EVERY_CHUNK)


def _for_zarr(location: Location) -> Any:
    # As a string, a path that holds "::" would be taken for a URL.
    return location.path if isinstance(location, LocalFolder) else location.address


def create_array(
    group: zarr.Group, name: str, codec: BloscCodec = _USUAL_CODEC, **layout: Any
) -> zarr.Array:
    """A compressed array with a checksum in each chunk. `layout` is for Zarr's `create_array`."""
    # Blosc alone does not notice flipped bits.
    compressors = [codec, Crc32cCodec()]
    return group.create_array(name, compressors=compressors, config=_WRITE_EVERY_CHUNK, **layout)


def read_into(array: zarr.Array, index: Any, out: np.ndarray) -> None:
    """Do `out[:] = array[index]` without a copy in between."""
    array.get_basic_selection(index, out=NDBuffer.from_numpy_array(out))


def file_length(array: zarr.Array, axis: int) -> int:
    """How much of the axis one file holds: a shard if the array has those, or else a chunk."""
    return (array.shards or array.chunks)[axis]


def chunk_keys(array: zarr.Array, axis: int, span: range) -> list[str]:
    """The keys of the files that hold this span of the axis."""
    length = file_length(array, axis)
    coordinates = ["0"] * array.ndim
    keys = []
    for number in range(span.start // length, -(-span.stop // length)):
        coordinates[axis] = str(number)
        keys.append("/".join([array.path, "c", *coordinates]))
    return keys


def write_chunk(
    location: Location, array: zarr.Array, axis: int, span: range, values: np.ndarray
) -> list[str]:
    """Replace the file that holds this span of the axis. Returns the keys to flush."""
    if len(span) < file_length(array, axis):
        # Zarr would merge a short last chunk into the old file, which may be damaged.
        delete_chunk(location, array, axis, span)
    index = [slice(None)] * array.ndim
    index[axis] = slice(span.start, span.stop)
    array[tuple(index)] = values
    return chunk_keys(array, axis, span)


def delete_chunk(location: Location, array: zarr.Array, axis: int, span: range) -> None:
    """Delete the file that holds this span of the axis, if there is one."""
    location.delete(filter(location.exists, chunk_keys(array, axis, span)))


def require_chunks(location: Location, keys: Iterable[str]) -> None:
    """Raise FileNotFoundError for a missing file, which Zarr would read as fill values."""
    for key in keys:
        if not location.exists(key):
            raise FileNotFoundError(f"{key} is missing")


def require_many_chunks(location: Location, name: str, keys: list[str]) -> None:
    """`require_chunks` for most files of the array `name`, for which one listing is quicker."""
    listed = {f"{name}/{key}" for key in location.files(name)} if len(keys) > 1 else set()
    require_chunks(location, [key for key in keys if key not in listed])


def one_thread_per_task() -> Any:
    """A context in which Zarr does not spread one task's chunks over further threads."""
    return zarr.config.set({"async.concurrency": 1})
