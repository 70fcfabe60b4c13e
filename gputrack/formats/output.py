"""Writing a file whole or not at all, and never over someone else's.

Each kind of output has a *signature*: a regular expression that matches near the start or the end
of every such file that gputrack writes. A file without it is someone else's.
"""

import filecmp
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gputrack.errors import GputrackError

UNFINISHED_PREFIX = ".gputrack-"  # starts the name of a file while it is being written
_RANDOM_NAME_BYTES = 6  # follow that prefix, so that two writers do not meet
_SIGNATURE_REACH = 2**14  # bytes at each end of a file in which a signature is sought


@contextmanager
def new_file(path: Path, signature: bytes, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path to write to. It becomes `path` if the block ends without an error.

    Parameters
    ----------
    path
        Where the file is wanted. Missing folders are created.
    signature
        The signature of this kind of output.
    overwrite
        Whether to replace an earlier output that differs from the new one. It takes consent,
        because the user may have edited that output.

    Raises
    ------
    GputrackError
        If `claim` refuses the path, or an earlier output would be lost without `overwrite`.
    """
    claim(path, signature)
    path.parent.mkdir(parents=True, exist_ok=True)
    random_name = os.urandom(_RANDOM_NAME_BYTES).hex()
    unfinished = path.with_name(f"{UNFINISHED_PREFIX}{random_name}{path.suffix}")
    try:
        yield unfinished
        if path.exists() and not overwrite and not filecmp.cmp(unfinished, path, shallow=False):
            raise exists_error(path)
        unfinished.replace(path)
    except OSError as error:
        # The message should name the file that the user asked for.
        if error.filename in (None, str(unfinished)):
            error.filename = str(path)
        raise
    finally:
        unfinished.unlink(missing_ok=True)


def claim(path: Path, signature: bytes) -> None:
    """Raise GputrackError if `path` is not local, is a folder, or is someone else's file.

    `new_file` refuses these even with `overwrite`. Call this before long work, to fail early.
    """
    if str(path) == "-" or path.parts[:1] == ("s3:",):
        raise GputrackError(f"the output must be a local file, not {path}")
    if path.is_dir():
        raise GputrackError(f"{path} is a folder; name a file")
    if os.path.lexists(path) and not is_ours(path, signature):
        raise GputrackError(
            f"{path} exists and is not such a file from gputrack; choose another output"
        )


def exists_error(path: Path) -> GputrackError:
    """The error for an earlier output that only --overwrite may replace."""
    return GputrackError(f"{path} exists; choose another output, or add --overwrite")


def is_ours(path: Path, signature: bytes) -> bool:
    """Whether `path` is a file that bears the signature, or is empty and so has nothing to lose."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_SIGNATURE_REACH)
        file.seek(max(len(head), path.stat().st_size - _SIGNATURE_REACH))
        tail = file.read()
    return not head or re.search(signature, head + tail) is not None


def is_signed(path: Path, signature: bytes) -> bool:
    """Like `is_ours`, but false of an empty file, which anyone may have made."""
    return is_ours(path, signature) and path.stat().st_size > 0
