"""The memory that this process may use, and how many tasks fit in it."""

from contextlib import suppress
from pathlib import Path

import psutil

from gputrack.engine.devices import queue_job
from gputrack.errors import GputrackError

_CONTAINER_LIMIT_FILES = (
    "/sys/fs/cgroup/memory.max",  # cgroups version 2
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",  # version 1
)
_PROCESS_BYTES = 250_000_000  # before any task: Python, the libraries and the compiled kernels
_GIGABYTE = 1e9


def memory_limit() -> int:
    """In bytes, the least of what the machine has, and what its container and its queue allow."""
    limits = [psutil.virtual_memory().total, queue_job.memory()]
    for path in _CONTAINER_LIMIT_FILES:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            limits.append(int(Path(path).read_text()))
    return int(min(limit for limit in limits if limit))


def tasks_that_fit(task_bytes: int, limit: int) -> int:
    """How many such tasks a process can run within `limit` bytes. Raises GputrackError if none."""
    count = (limit - _PROCESS_BYTES) // task_bytes
    if count < 1:
        raise GputrackError(
            f"these settings may need {in_words(task_bytes + _PROCESS_BYTES)} of memory, and "
            f"there are {in_words(limit)}; track fewer channels at once, or use a shorter --chunk "
            "or --window, a longer --hop or a narrower range"
        )
    return count


def in_words(size: int) -> str:
    """A number of bytes as messages give it, such as "0.25 GB"."""
    return f"{size / _GIGABYTE:.2f} GB"
