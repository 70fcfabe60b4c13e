"""Zarr arrays that are written and read a whole chunk at a time, without the library.

Importing Zarr, and its machinery for each call, would take longer than tracking a quiet half hour.
The files are the same as it would write.
"""

import json
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
from numcodecs import VLenUTF8
from numpy.typing import DTypeLike

from gputrack.ranges import cut
from gputrack.store.container import chunks
from gputrack.store.container.location import Location
from gputrack.store.container.marks import metadata_key, read_json

TEXT = np.dtypes.StringDType()
_TEXT_NAME = "string"  # in Zarr's metadata


class ChunkedArray:
    """An array that is cut into files along its last axis only. Chunks are numbered from 0.

    Parameters
    ----------
    location : Location
    path : str
        The array's path in the store. Broken metadata there raises one of the errors that
        `naming_damage` knows.
    """

    def __init__(self, location: Location, path: str) -> None:
        metadata = read_json(location, metadata_key(path))
        self._location = location
        self._path = path
        self.length: int = metadata["shape"][-1]  # of the last axis
        self._chunk_shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        type_name = metadata["data_type"]
        self._dtype = TEXT if type_name == _TEXT_NAME else np.dtype(type_name)
        self._fill_value = np.array(metadata["fill_value"], self._dtype)

    @classmethod
    def create(
        cls,
        location: Location,
        path: str,
        dimensions: Mapping[str, int],
        chunk: int,
        dtype: DTypeLike,
        attributes: Mapping[str, Any],
        filled_with_nan: bool = False,
    ) -> "ChunkedArray":
        """Write the metadata of an array, which the caller must flush.

        Parameters
        ----------
        dimensions
            The name and the length of each axis.
        chunk
            How much of the last axis a file holds.
        filled_with_nan
            Whether a chunk with no file reads as NaN. Otherwise it reads as 0, or as empty text.
        """
        dtype = np.dtype(dtype)
        shape = list(dimensions.values())
        chunk_shape = [*shape[:-1], chunk]
        metadata = {
            "shape": shape,
            "data_type": _TEXT_NAME if dtype == TEXT else dtype.name,
            "chunk_grid": _configured("regular", chunk_shape=chunk_shape),
            "chunk_key_encoding": _configured("default", separator="/"),
            "fill_value": "NaN" if filled_with_nan else np.zeros((), dtype).item(),
            "codecs": _codecs(dtype),
            "attributes": dict(attributes),
            "dimension_names": list(dimensions),
            "storage_transformers": [],
        }
        _write_metadata(location, path, "array", metadata)
        return cls(location, path)

    def key(self, number: int) -> str:
        """That of a chunk's file."""
        leading = "0/" * (len(self._chunk_shape) - 1)
        return f"{self._path}/c/{leading}{number}"

    def write(self, number: int, values: np.ndarray) -> str:
        """Replace a chunk's file. Returns its key, to flush."""
        if values.shape == self._chunk_shape:
            whole = np.ascontiguousarray(values, self._dtype)
        else:  # the last chunk is stored at full length
            whole = self._blank()
            whole[self._within_array(number)] = values
        if self._dtype == TEXT:
            whole = np.frombuffer(VLenUTF8().encode(whole.astype(object)), np.uint8)
        key = self.key(number)
        self._location.put(key, chunks.encode(whole))
        return key

    def read(self, number: int, may_be_missing: bool = False) -> np.ndarray:
        """A chunk's values. If it `may_be_missing`, and is, they are the fill value."""
        stored = self._location.read(self.key(number))
        if stored is None and not may_be_missing:
            raise FileNotFoundError(f"{self.key(number)} is missing")
        whole = self._blank()
        if stored is not None and self._dtype == TEXT:
            whole[...] = VLenUTF8().decode(chunks.decode(stored))
        elif stored is not None:
            chunks.decode_into(stored, whole)
        return whole[self._within_array(number)]

    def require(self, left_out: Container[int]) -> None:
        """Raise FileNotFoundError unless every chunk has a file, but for the numbers `left_out`."""
        numbers = range(len(cut(self.length, self._chunk_shape[-1])))
        keys = [self.key(number) for number in numbers if number not in left_out]
        # For several files, one listing is quicker than asking for each.
        files = self._location.files(self._path) if len(keys) > 1 else ()
        listed = {f"{self._path}/{key}" for key in files}
        for key in keys:
            if key not in listed and not self._location.exists(key):
                raise FileNotFoundError(f"{key} is missing")

    def delete(self, number: int) -> None:
        """Delete a chunk's file, if there is one."""
        self._location.delete(filter(self._location.exists, [self.key(number)]))

    def _blank(self) -> np.ndarray:
        return np.full(self._chunk_shape, self._fill_value, self._dtype)

    def _within_array(self, number: int) -> Any:
        """An index for as much of a chunk as the array reaches."""
        return np.s_[..., : self.length - number * self._chunk_shape[-1]]


def create_group(location: Location, path: str) -> None:
    """Write the metadata of a group, which the caller must flush."""
    _write_metadata(location, path, "group", {"attributes": {}})


def _write_metadata(location: Location, path: str, kind: str, metadata: dict[str, Any]) -> None:
    text = json.dumps(metadata | {"zarr_format": 3, "node_type": kind}, allow_nan=False)
    location.put(metadata_key(path), text.encode())


def _codecs(dtype: np.dtype) -> Sequence[dict[str, Any]]:
    is_text = dtype == TEXT
    to_bytes = _configured("vlen-utf8") if is_text else _configured("bytes", endian="little")
    item_bytes = 1 if is_text else dtype.itemsize
    compressor = _configured("blosc", typesize=item_bytes, **chunks.USUAL_BLOSC)
    return [to_bytes, compressor, {"name": "crc32c"}]


def _configured(name: str, **configuration: Any) -> dict[str, Any]:
    return {"name": name, "configuration": configuration}
