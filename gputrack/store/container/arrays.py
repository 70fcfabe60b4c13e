"""The arrays of a store through the Zarr library, which can index them in any way.

Tracking does without it (see `chunked_array.py`), so it is imported only when it is used.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gputrack.store.container.chunks import USUAL_BLOSC
from gputrack.store.container.location import LocalFolder, Location

if TYPE_CHECKING:
    import zarr

# A chunk of fill values gets a file too, so that a missing file means damage or unfinished work.
_WRITE_EVERY_CHUNK: Any = {"write_empty_chunks": True}


def open_group(location: Location, mode: Any = "r") -> "zarr.Group":
    """The root group of a store. Its members are read from their own files, not from its index."""
    import zarr

    return zarr.open_group(_for_zarr(location), mode=mode, zarr_format=3, use_consolidated=False)


def open_array(location: Location, name: str, mode: Any = "r") -> "zarr.Array":
    """One array of a store, by its path within that."""
    import zarr

    array = zarr.open_array(_for_zarr(location), path=name, mode=mode, zarr_format=3)
    return array.with_config(_WRITE_EVERY_CHUNK)


def _for_zarr(location: Location) -> Any:
    # As a string, a path that holds "::" would be taken for a URL.
    return location.path if isinstance(location, LocalFolder) else location.address


def create_array(
    group: "zarr.Group", name: str, blosc: Mapping[str, Any] = USUAL_BLOSC, **layout: Any
) -> "zarr.Array":
    """A compressed array with a checksum in each chunk. `layout` is for Zarr's `create_array`."""
    from zarr.codecs import BloscCodec, Crc32cCodec

    compressors = [BloscCodec(**blosc), Crc32cCodec()]
    return group.create_array(name, compressors=compressors, config=_WRITE_EVERY_CHUNK, **layout)
