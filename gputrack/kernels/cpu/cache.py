"""A cache of compiled kernels that many machines can share.

Numba's own numbers its files through an index, so two nodes that compile at once can swap machine
code for different processors. Here a file is named after all that it depends on.

This leans on Numba's internals. If they have changed, kernels are compiled on each run instead.
"""

import hashlib
import io
import os
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_TESTED_RELEASE = "0.68"  # of Numba
_IS_TESTED_RELEASE = numba.__version__.startswith(f"{_TESTED_RELEASE}.")
_CHECKSUM_BYTES = hashlib.sha256().digest_size  # each file begins with a checksum of its code
_NAME_DIGITS = 20  # of the hash in a file's name


def add_cache(compiled: Any) -> None:
    """Keep a Numba function's machine code between runs, if that can be done."""
    # Numba raises RuntimeError if no folder can be written.
    with _optional(), suppress(RuntimeError):
        _replace(compiled, "_cache", SharedCache(compiled.py_func))


@contextmanager
def _optional() -> Iterator[None]:
    """A cache only saves time, so none of its failures may end a run."""
    try:
        yield
    except OSError:
        pass  # a full or read-only disk
    except Exception:
        _warn_once()


@cache
def _warn_once() -> None:
    warnings.warn(
        f"gputrack cannot keep its compiled code with Numba {numba.__version__}, so each run "
        f"takes a minute or two to start; install Numba {_TESTED_RELEASE}",
        stacklevel=1,
    )


def _replace(owner: Any, name: str, value: Any) -> None:
    """Set an attribute that must exist, so that it is noticed if Numba has renamed it."""
    if not hasattr(owner, name):
        raise AttributeError(name)
    setattr(owner, name, value)


class SharedCache:
    """Numba's cache of one function, with our files in place of its own."""

    def __init__(self, function: Any) -> None:
        from numba.core.caching import FunctionCache

        self._inner = FunctionCache(function)
        stem = Path(self._inner._cache_path, self._inner._impl.filename_base)
        source = Path(function.__code__.co_filename)
        _replace(self._inner, "_cache_file", _CacheFiles(stem, source))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """The function as compiled for one signature, or None if it must be compiled anew."""
        with _optional():
            if _IS_TESTED_RELEASE:
                return self._load_directly(*arguments, **keywords)
            return self._inner.load_overload(*arguments, **keywords)
        return None

    def _load_directly(self, signature: Any, context: Any) -> Any:
        """Load without starting Numba's whole compiler, which would be a third of start-up."""
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return self._inner._load_overload(signature, context)

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with _optional():
            self._inner.save_overload(*arguments, **keywords)


class _CacheFiles:
    """The files of one function: one for each signature, processor and version of the source."""

    def __init__(self, stem: Path, source: Path) -> None:
        self._stem = stem
        self._source = source

    def _path(self, key: Any) -> Path:
        identity = repr((key, numba.__version__, _digest(self._source), _shared_digests()))
        name = hashlib.sha256(identity.encode()).hexdigest()[:_NAME_DIGITS]
        return Path(f"{self._stem}.{name}.nbc")

    def load(self, key: Any) -> Any:
        """What was saved under this key, or None if its file is missing or damaged."""
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            checksum = stored[:_CHECKSUM_BYTES]
            code = stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return _SparingUnpickler(io.BytesIO(code)).load()
        return None

    def save(self, key: Any, data: Any) -> None:
        """Write under another name and rename, so that no other process sees half a file."""
        from numba.core.serialize import dumps

        path = self._path(key)
        code = dumps(data)
        partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class _SparingUnpickler(pickle.Unpickler):
    """Loads a kernel without importing the modules in which Numba implements NumPy's functions.

    Numba imports them for their globals, which compiled code never reads. They bring in SciPy's
    linear algebra, and would be a quarter of start-up.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name != "_rebuild_env" or not _IS_TESTED_RELEASE:
            return found

        def rebuild_environment(home: str, *details: Any) -> Any:
            return found("numba" if home.startswith("numba.") else home, *details)

        return rebuild_environment


@cache
def _shared_digests() -> list[str]:
    """Those of all the files whose helpers and constants may be compiled into a kernel."""
    here = Path(__file__).parent
    paths = sorted([*here.rglob("*.py"), *here.parent.glob("*.py")])
    return [_digest(path) for path in paths]


@cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
