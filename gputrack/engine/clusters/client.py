"""Running tasks on the workers of a Dask scheduler."""

import os
import pickle
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from distributed import Client, Future, KilledWorker, get_worker
from threadpoolctl import threadpool_limits

from gputrack.engine import retrying
from gputrack.engine.devices import memory
from gputrack.engine.devices.choosing import share_devices
from gputrack.engine.runner import Progress
from gputrack.errors import GputrackError
from gputrack.version import __version__

_Value = TypeVar("_Value")
_POLL = 1.0  # seconds


class Workers:
    """A `Runner`. It gives up after `patience` seconds in which the cluster has no worker.

    `has_gpus` is False for queue jobs that asked for no GPU.
    """

    def __init__(self, client: Client, patience: float = 600, has_gpus: bool = True) -> None:
        self._client = client
        self._patience = patience
        self._has_gpus = has_gpus
        self.workers = 0

    def make_room(self, task_bytes: int) -> list[str]:
        """By the workers that are there. Dask itself pauses the threads of one that fills up."""
        workers = self._client.scheduler_info()["workers"].values()
        if limits := [worker["memory_limit"] for worker in workers if worker["memory_limit"]]:
            memory.tasks_that_fit(task_bytes, min(limits))
        return []

    def map(
        self,
        task: Callable[[range], _Value],
        spans: Sequence[range],
        progress: Progress | None = None,
    ) -> list[_Value]:
        # The job crosses the network once for each worker. As the value of a task, and not as
        # scattered data, it outlives the workers that hold it.
        name = f"gputrack-{os.urandom(6).hex()}"
        client = self._client
        job = client.submit(bytes, pickle.dumps(task), key=f"job-{name}")
        ends = [span.start for span in spans], [span.stop for span in spans]
        keys = [(name, number) for number in range(len(spans))]
        entry_point = _entry_point(__version__, self._has_gpus, retrying.PAUSES)
        futures = client.map(entry_point, *ends, job=job, key=keys)
        finished: SimpleQueue[Future] = SimpleQueue()
        while futures:  # none is kept, so that a value is let go once it is here
            futures.pop().add_done_callback(finished.put)
        values: dict[int, _Value] = {}
        done = 0
        total = sum(map(len, spans))
        try:
            while len(values) < len(spans):
                if progress:
                    progress(done, total)
                future = self._next(finished)
                if future and (value := self._value(future, finished)):
                    values[future.key[1]] = pickle.loads(value)  # type: ignore[index]
                    done += len(spans[future.key[1]])  # type: ignore[index]
        except BaseException:
            if client.status == "running":
                client.cancel([job], force=True)  # and so every task
            raise
        if progress:
            progress(total, total)
        self._count()
        return [values[number] for number in range(len(spans))]

    def _next(self, finished: SimpleQueue[Future]) -> Future | None:
        idle_since = time.monotonic()
        while True:
            try:
                return finished.get(timeout=_POLL)
            except Empty:
                if self._count():
                    return None
            if time.monotonic() - idle_since > self._patience:
                raise GputrackError(
                    f"the cluster has had no worker for {self._patience:g} s; see the workers' "
                    "logs, then run the same command again"
                )

    def _count(self) -> int:
        if self._client.status != "running":
            raise GputrackError("the scheduler is gone; run the same command again to resume")
        threads = sum(self._client.nthreads().values())
        self.workers = max(self.workers, threads)
        return threads

    def _value(self, future: Future, finished: SimpleQueue[Future]) -> bytes | None:
        try:
            value = future.result(timeout=10 * _POLL)
        except TimeoutError:  # its worker died with it, and it is being computed again
            future.add_done_callback(finished.put)
            return None
        except KilledWorker as error:
            raise GputrackError(
                "one chunk's workers died again and again; give them more memory or wall time, "
                "then run the same command again"
            ) from error
        except Exception as error:
            if future.cancelled():
                raise GputrackError(
                    "the scheduler dropped the work; run the same command again"
                ) from error
            raise
        if isinstance(value, str):
            raise GputrackError(value)
        return bytes(value)


def _entry_point(
    version: str, has_gpus: bool, pauses: Sequence[float]
) -> Callable[[int, int, bytes], bytes | str]:
    """A closure is sent whole, so it runs even on a worker that lacks gputrack."""

    def gputrack(start: int, stop: int, job: bytes) -> bytes | str:
        import socket

        worker = f"a worker on {socket.gethostname()}"
        try:
            from gputrack.version import __version__ as found
        except ImportError:
            return f"{worker} has no gputrack; install {version} there"
        if found != version:
            return f"{worker} has gputrack {found}, not {version}; install the same on all"
        from gputrack.engine.clusters.client import run_task
        from gputrack.errors import GputrackError

        try:
            return run_task(job, range(start, stop), has_gpus, pauses)
        except (GputrackError, OSError) as error:
            return f"for {worker}, {error}"

    return gputrack


def run_task(job: bytes, span: range, has_gpus: bool = True, pauses: Sequence[float] = ()) -> bytes:
    share_devices(get_worker().state.nthreads, has_gpus)
    # Unpacking the job opens its stores, so that is tried again too.
    return pickle.dumps(retrying.patiently(lambda own: _task(job)(own), pauses, span))


@lru_cache(maxsize=2)
def _task(job: bytes) -> Callable[[range], Any]:
    threadpool_limits(1)
    return pickle.loads(job)
