"""Which of a machine's GPUs a process takes, where several processes see the same ones."""

import os
import socket
import sys
import zlib
from contextlib import suppress
from functools import cache
from typing import Any

from gputrack.engine.devices.queue_job import JOB_NUMBERS

PROCESSES = "GPUTRACK_LOCAL_PROCESSES"  # set for the workers of a local cluster
# Processes that agree in these mean the same GPUs by the same numbers.
_SAME_GPUS = ("CUDA_VISIBLE_DEVICES", *JOB_NUMBERS)
_MOST_PLACES = 1024

_held: list[socket.socket] = []


def own_gpus(count: int) -> list[int]:
    """This process's share of `count` GPUs, in the order in which its threads take them."""
    if count == 1:
        return [0]
    worker = _worker()
    if worker is None:
        return _in_turn(_place_on_machine(), count, count)
    if "dask_cuda" in sys.modules:  # it starts a process for each GPU, and lists that first
        return [0]
    if processes := int(os.environ.get(PROCESSES, 0)):
        return list(range(count))[int(worker.name) % min(processes, count) :: processes]
    # Workers come and go, so each takes a GPU for each thread, after those of the ones before it.
    threads = worker.state.nthreads
    if threads >= count:
        return _in_turn(_place_on_machine(), count, count)
    return _in_turn(_place_on_machine() * threads, threads, count)


def _in_turn(first: int, wanted: int, count: int) -> list[int]:
    return [(first + turn) % count for turn in range(wanted)]


def _worker() -> Any:
    """The Dask worker that runs the calling task, or None."""
    if "distributed" in sys.modules:
        with suppress(ValueError):  # which means that this is no worker
            return sys.modules["distributed"].get_worker()
    return None


@cache
def _place_on_machine() -> int:
    """The lowest number that no other living process with the same GPUs holds.

    A number is held as the name of a local socket, on which nothing listens. Linux frees such a
    name when its process ends, so a worker's replacement gets its GPUs.
    """
    if sys.platform == "linux":
        gpus = zlib.crc32(repr([os.environ.get(name) for name in _SAME_GPUS]).encode())
        holder = socket.socket(socket.AF_UNIX)
        _held.append(holder)
        for place in range(_MOST_PLACES):
            with suppress(OSError):
                holder.bind(f"\0gputrack-{gpus:x}-{place}")
                return place
    return zlib.crc32(str(os.getpid()).encode())  # elsewhere, chance spreads them
