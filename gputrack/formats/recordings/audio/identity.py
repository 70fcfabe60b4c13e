"""Telling whether a file is the one that was seen before, without reading all of it."""

import hashlib
import os
from typing import BinaryIO

# Results store fingerprints, so a change to these would make their audio unrecognisable.
_HASHED_BYTES = 2**14  # at each of three places
_DIGEST_BYTES = 12


def fingerprint(file: BinaryIO, size: int) -> str:
    """A hash of a file's size in bytes, and of its start, middle and end.

    It survives a move or a copy. An edit elsewhere in the file does not change it.
    """
    digest = hashlib.blake2b(str(size).encode(), digest_size=_DIGEST_BYTES)
    for place in (0, size // 2, max(0, size - _HASHED_BYTES)):
        file.seek(place)
        digest.update(file.read(_HASHED_BYTES))
    return digest.hexdigest()


def last_change(status: os.stat_result) -> int:
    """When a file last changed, in nanoseconds. Editors can put mtime back, but not ctime."""
    return max(status.st_mtime_ns, status.st_ctime_ns)
