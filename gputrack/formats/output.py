"""Writing a file whole or not at all, and never over someone else's."""

import filecmp
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gputrack.errors import GputrackError

_ENDS = 2**14  # bytes


@contextmanager
def new_file(path: Path, signature: bytes, overwrite: bool) -> Iterator[Path]:
    """Yield a place to write to, which then becomes `path`.

    `signature` is a pattern found near the start or end of every such file that gputrack writes.
    Even one of those may since have been edited, so replacing it takes `overwrite`.
    """
    claim(path, signature)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".gputrack-{os.urandom(6).hex()}{path.suffix}")
    try:
        yield partial
        if path.exists() and not overwrite and not filecmp.cmp(partial, path, shallow=False):
            raise exists_error(path)
        partial.replace(path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def claim(path: Path, signature: bytes) -> None:
    """Refuse a place that `new_file` would refuse even with `overwrite`."""
    if str(path) == "-" or path.parts[:1] == ("s3:",):
        raise GputrackError(f"the output must be a local file, not {path}")
    if path.is_dir():
        raise GputrackError(f"{path} is a folder; name a file")
    if os.path.lexists(path) and not is_ours(path, signature):
        raise GputrackError(
            f"{path} exists and is not such a file from gputrack; choose another output"
        )


def exists_error(path: Path) -> GputrackError:
    return GputrackError(f"{path} exists; choose another output, or add --overwrite")


def is_ours(path: Path, signature: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_ENDS)
        file.seek(max(len(head), path.stat().st_size - _ENDS))
        return not head or re.search(signature, head + file.read()) is not None
