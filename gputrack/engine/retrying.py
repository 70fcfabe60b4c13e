"""Trying a task again, as a cluster's shared storage fails for a moment now and then.

A task may run any number of times: it writes only its own files, and records them last.
"""

import errno
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from gputrack.errors import GputrackError

_Value = TypeVar("_Value")

PAUSES = (1.0, 3.0, 10.0)  # seconds before each further try
_S3_PACKAGES = ("aiobotocore", "aiohttp", "botocore")  # Zarr lets their errors through
_NO_ROOM_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # waiting does not empty a disk


class LastingError(GputrackError):
    """An error that is not worth another try, which would end in the same way."""


def patiently(task: Callable[[range], _Value], pauses: Sequence[float], span: range) -> _Value:
    """Return `task(span)`, and try it again after each of the `pauses` (seconds) if storage fails.

    Raises GputrackError if storage fails every time. Any other error is raised at once, as it is.
    """
    pauses_left = list(pauses)
    while True:
        try:
            return task(span)
        except Exception as error:
            if not _may_be_temporary(error):
                raise
            if not pauses_left:
                raise GputrackError(_giving_up_message(error, tries=len(pauses) + 1)) from error
        time.sleep(pauses_left.pop(0))


def _may_be_temporary(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno not in _NO_ROOM_ERRNOS
    # A failed read can look like a short, missing or damaged file, with no OSError behind it.
    if isinstance(error, GputrackError):
        return not isinstance(error, LastingError)
    package, _, _ = type(error).__module__.partition(".")
    return package in _S3_PACKAGES


def _giving_up_message(error: Exception, tries: int) -> str:
    if isinstance(error, GputrackError):
        return f"{error} (tried {tries} times)"
    return (
        f"reading or writing failed: {error} (tried {tries} times); check that the storage works, "
        "then run the same command again"
    )
