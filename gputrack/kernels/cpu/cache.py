"""A cache of compiled kernels that many machines can share.

Numba's own numbers its files through an index, so two nodes that compile at once can swap machine
code for different processors. Here a file is named after all that it depends on.
"""

import hashlib
import os
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class SharedCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stem = Path(self._cache_path, self._impl.filename_base)
        self._cache_file = _Files(stem, Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if numba.version_info.short != (0, 68):
            return super().load_overload(signature, context)
        # Loading the whole compiler first is a third of start-up. This is tested on one release.
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # a full or read-only disk only costs time
            super().save_overload(signature, data)


class _Files:
    def __init__(self, stem: Path, source: Path) -> None:
        self._stem, self._source = stem, source

    def _path(self, key: Any) -> Path:
        identity = repr((key, numba.__version__, _digest(self._source), _helpers()))
        return Path(f"{self._stem}.{hashlib.sha256(identity.encode()).hexdigest()[:20]}.nbc")

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return pickle.loads(stored[32:])
        return None

    def save(self, key: Any, data: Any) -> None:
        path, stored = self._path(key), dumps(data)
        partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            partial.write_bytes(hashlib.sha256(stored).digest() + stored)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@cache
def _helpers() -> list[str]:
    """A kernel is compiled together with helpers and constants from these files."""
    here = Path(__file__).parent
    shared = [here.parent / "specs.py", here.parent / "cues.py"]
    return [_digest(path) for path in (*sorted(here.glob("*.py")), *shared)]


@cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
