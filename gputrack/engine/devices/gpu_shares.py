"""Which of a machine's GPUs a process takes, where several processes see the same ones."""

import os
import socket
import sys
import zlib
from contextlib import suppress
from functools import cache
from typing import Any

from gputrack.engine.devices.queue_job import JOB_NUMBER_VARIABLES

# The environment variable that tells each worker of a local cluster how many workers there are.
PROCESSES_VARIABLE = "GPUTRACK_LOCAL_PROCESSES"
# Processes that agree in these variables mean the same GPUs by the same numbers.
_SAME_GPUS_VARIABLES = ("CUDA_VISIBLE_DEVICES", *JOB_NUMBER_VARIABLES)
_MOST_PLACES = 1024  # that a process tries, before it leaves its place to chance

_held_sockets: list[socket.socket] = []  # they stay open for as long as the process lives


def own_gpus(count: int) -> list[int]:
    """This process's share of `count` GPUs, in the order in which its threads take them."""
    if count == 1:
        return [0]
    worker = _dask_worker()
    if worker is None:
        return _all_gpus(count)
    if "dask_cuda" in sys.modules:
        return [0]  # dask-cuda starts a process for each GPU, and lists that GPU first

    local_processes = int(os.environ.get(PROCESSES_VARIABLE, 0))
    if local_processes:
        # A local cluster names its workers 0, 1, 2 and so on, and the GPUs are dealt out to them.
        first = int(worker.name) % min(local_processes, count)
        return list(range(first, count, local_processes))

    # Other workers come and go, so each takes a GPU for each of its threads, after the GPUs of
    # the workers before it.
    threads = worker.state.nthreads
    if threads >= count:
        return _all_gpus(count)
    first = _place_on_machine() * threads
    return [(first + turn) % count for turn in range(threads)]


def _all_gpus(count: int) -> list[int]:
    """Processes side by side each begin with a different one."""
    first = _place_on_machine()
    return [(first + turn) % count for turn in range(count)]


def _dask_worker() -> Any:
    """The Dask worker that runs the calling task, or None."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_worker()
    except ValueError:  # this process is no worker
        return None


@cache
def _place_on_machine() -> int:
    """The lowest number that no other living process with the same GPUs holds.

    A number is held as the name of a local socket, on which nothing listens. Linux frees such a
    name when its process ends, so a worker's replacement gets its GPUs. Other systems have no such
    names, and there the number is left to chance.
    """
    if sys.platform == "linux":
        values = [os.environ.get(name) for name in _SAME_GPUS_VARIABLES]
        gpus_hash = zlib.crc32(repr(values).encode())
        holder = socket.socket(socket.AF_UNIX)
        _held_sockets.append(holder)
        for place in range(_MOST_PLACES):
            with suppress(OSError):  # another process holds this place
                holder.bind(f"\0gputrack-{gpus_hash:x}-{place}")
                return place
    return zlib.crc32(str(os.getpid()).encode())
