"""The memory that this process may use, and how many tasks fit in it."""

from contextlib import suppress
from pathlib import Path

import psutil

from gputrack.engine.devices import queue_job
from gputrack.errors import GputrackError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_PROCESS_BYTES = 250_000_000  # Python, the libraries and the compiled kernels
_GIGABYTE = 1e9


def memory_limit() -> int:
    """The least of what the machine has, and what its container and its queue allow."""
    limits = [psutil.virtual_memory().total, queue_job.memory()]
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # there is none, or it says "max"
            limits.append(int(Path(name).read_text()))
    return int(min(filter(None, limits)))


def tasks_that_fit(task_bytes: int, limit: int) -> int:
    """At least one, or it is an error."""
    count = (limit - _PROCESS_BYTES) // task_bytes
    if count < 1:
        raise GputrackError(
            f"these settings may need {in_words(task_bytes + _PROCESS_BYTES)} of memory, and "
            f"there are {in_words(limit)}; track fewer channels at once, or use a shorter --chunk "
            "or --window, a longer --hop or a narrower range"
        )
    return count


def in_words(size: int) -> str:
    return f"{size / _GIGABYTE:.2f} GB"
