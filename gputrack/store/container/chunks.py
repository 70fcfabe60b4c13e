"""The bytes of a chunk, as Zarr's codecs `blosc` and `crc32c` make them."""

import struct
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, blosc

blosc.use_threads = False  # as Zarr does; tasks have their own threads

# For every array but an archive's audio, as Zarr's metadata names them.
USUAL_BLOSC: dict[str, Any] = {
    "cname": "zstd",
    "clevel": 1,
    "shuffle": "shuffle",
    "blocksize": 2**20,  # long enough to hold the pattern in a regular time axis many times over
}
_USUAL_CODEC = Blosc(**USUAL_BLOSC | {"shuffle": Blosc.SHUFFLE})

_CHECKSUM = struct.Struct("<I")  # ends a chunk, since Blosc alone does not notice flipped bits
CHECKSUM_BYTES = _CHECKSUM.size
_PLAIN_SIZE = struct.Struct("<4xI")  # in Blosc's header: the bytes before compression


def encode(values: np.ndarray) -> bytes:
    """Compress a contiguous array in the usual way, and append the checksum."""
    compressed = _USUAL_CODEC.encode(values)
    return bytes(compressed + _CHECKSUM.pack(google_crc32c.value(compressed)))


def decode(stored: bytes) -> bytes:
    """The bytes that were compressed, in any of Blosc's ways. Raises ValueError for damage."""
    return bytes(blosc.decompress(checked(stored)))


def decode_into(stored: bytes, out: np.ndarray) -> None:
    """As `decode`, straight into a contiguous array, which must be just as long."""
    compressed = checked(stored)
    if _PLAIN_SIZE.unpack_from(stored) != (out.nbytes,):
        raise ValueError("a chunk has the wrong size")
    blosc.decompress(compressed, out)


def checked(stored: bytes) -> np.ndarray:
    """A view of the bytes before the checksum. Raises ValueError unless that matches them."""
    body = np.frombuffer(stored, np.uint8)[:-CHECKSUM_BYTES]
    if not len(body) or _CHECKSUM.pack(google_crc32c.value(body)) != stored[-CHECKSUM_BYTES:]:
        raise ValueError("a checksum does not match")
    return body
