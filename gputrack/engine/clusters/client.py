"""Running tasks on the workers of a Dask scheduler."""

import os
import pickle
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from distributed import Client, Future, KilledWorker, get_worker
from threadpoolctl import threadpool_limits

from gputrack.engine import retrying
from gputrack.engine.devices import memory
from gputrack.engine.devices.choosing import share_devices
from gputrack.engine.runner import Progress
from gputrack.errors import GputrackError
from gputrack.version import __version__

_Value = TypeVar("_Value")

_POLL_SECONDS = 1.0  # between looks at the cluster, while no task finishes
_FETCH_SECONDS = 10.0  # to wait for the value of a finished task, before taking it for lost


class Workers:
    """A `Runner` on the workers of a Dask scheduler.

    Parameters
    ----------
    client
        Connected to the scheduler. It is left open.
    patience
        The seconds without any worker after which a job is given up.
    has_gpus
        False if the workers are queue jobs that asked for no GPU.

    Attributes
    ----------
    workers
        The most threads that the cluster has been seen to have.
    """

    def __init__(self, client: Client, patience: float = 600, has_gpus: bool = True) -> None:
        self._client = client
        self._patience = patience
        self._has_gpus = has_gpus
        self.workers = 0

    def has_room_for_all(self, task_bytes: int) -> bool:
        """No: workers come and go, and the memory of later ones is not known."""
        return False

    def make_room(self, task_bytes: int) -> list[str]:
        """Refuse a task that is too large for one of the present workers.

        No more is needed, because Dask itself pauses the threads of a worker that fills up.
        """
        workers = self._client.scheduler_info()["workers"].values()
        limits = [worker["memory_limit"] for worker in workers if worker["memory_limit"]]
        if limits:
            memory.tasks_that_fit(task_bytes, min(limits))
        return []

    def map(
        self,
        task: Callable[[range], _Value],
        spans: Sequence[range],
        progress: Progress | None = None,
    ) -> list[_Value]:
        name = f"gputrack-{os.urandom(6).hex()}"
        # The pickled task crosses the network once for each worker. It is the value of a Dask
        # task, and not scattered data, so that it outlives the workers that hold it.
        pickled_task = self._client.submit(bytes, pickle.dumps(task), key=f"job-{name}")
        finished = self._submit(name, pickled_task, spans)
        try:
            values = self._gather(finished, spans, progress)
        except BaseException:
            if self._client.status == "running":
                self._client.cancel([pickled_task], force=True)  # and so all that depend on it
            raise
        self._count_threads()
        return values

    def _submit(
        self, name: str, pickled_task: Future, spans: Sequence[range]
    ) -> SimpleQueue[Future]:
        """Start a Dask task for each span. Returns the queue that they join as they finish."""
        entry_point = _entry_point(__version__, self._has_gpus, retrying.PAUSES)
        starts = [span.start for span in spans]
        stops = [span.stop for span in spans]
        keys = [(name, number) for number in range(len(spans))]
        futures = self._client.map(entry_point, starts, stops, pickled_task=pickled_task, key=keys)
        finished: SimpleQueue[Future] = SimpleQueue()
        # No future is kept here, so that the cluster can let go of a value once it is fetched.
        while futures:
            futures.pop().add_done_callback(finished.put)
        return finished

    def _gather(
        self, finished: SimpleQueue[Future], spans: Sequence[range], progress: Progress | None
    ) -> list[Any]:
        """Wait for the value of each span, and return them in order."""
        values: dict[int, Any] = {}
        done = 0
        total = sum(map(len, spans))
        while len(values) < len(spans):
            if progress:
                progress(done, total)
            future = self._next_finished(finished)
            if future is None:
                continue
            pickled_value = _fetch(future)
            if pickled_value is None:
                future.add_done_callback(finished.put)
                continue
            _, number = cast(tuple[str, int], future.key)
            values[number] = pickle.loads(pickled_value)
            done += len(spans[number])
        if progress:
            progress(total, total)
        return [values[number] for number in range(len(spans))]

    def _next_finished(self, finished: SimpleQueue[Future]) -> Future | None:
        """The next task to finish, or None if the workers are all still busy after a moment."""
        waiting_since = time.monotonic()
        while True:
            try:
                return finished.get(timeout=_POLL_SECONDS)
            except Empty:
                if self._count_threads():
                    return None
            if time.monotonic() - waiting_since > self._patience:
                raise GputrackError(
                    f"the cluster has had no worker for {self._patience:g} s; see the workers' "
                    "logs, then run the same command again"
                )

    def _count_threads(self) -> int:
        """How many the cluster has now. This also keeps `workers` up to date."""
        if self._client.status != "running":
            raise GputrackError("the scheduler is gone; run the same command again to resume")
        threads = sum(self._client.nthreads().values())
        self.workers = max(self.workers, threads)
        return threads


def _fetch(future: Future) -> bytes | None:
    """A finished task's pickled value, or None if it died with its worker and is computed again."""
    try:
        value = future.result(timeout=_FETCH_SECONDS)
    except TimeoutError:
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
    if isinstance(value, str):  # the entry point's message for the user
        raise GputrackError(value)
    return bytes(value)


def _entry_point(
    version: str, has_gpus: bool, pauses: Sequence[float]
) -> Callable[[int, int, bytes], bytes | str]:
    """The function that workers run. It returns a pickled value, or else a message for the user.

    Dask sends a closure whole, so this one runs even on a worker that lacks gputrack, and can say
    so. For that it must use no global name of this module, and import all that it needs.
    """

    def run_on_worker(start: int, stop: int, pickled_task: bytes) -> bytes | str:
        import socket

        worker = f"a worker on {socket.gethostname()}"
        try:
            from gputrack.version import __version__ as installed
        except ImportError:
            return f"{worker} has no gputrack; install {version} there"
        if installed != version:
            return f"{worker} has gputrack {installed}, not {version}; install the same on all"
        from gputrack.engine.clusters.client import run_task
        from gputrack.errors import GputrackError

        try:
            return run_task(pickled_task, range(start, stop), has_gpus, pauses)
        except (GputrackError, OSError) as error:
            return f"for {worker}, {error}"

    return run_on_worker


def run_task(pickled_task: bytes, span: range, has_gpus: bool, pauses: Sequence[float]) -> bytes:
    """On a worker: run the task on a span, trying again after `pauses`, and pickle its value."""

    def unpickle_and_run(span: range) -> Any:
        task = _unpickled(pickled_task)  # this opens its stores, so it is tried again too
        return task(span)

    share_devices(get_worker().state.nthreads, has_gpus)
    return pickle.dumps(retrying.patiently(unpickle_and_run, pauses, span))


@lru_cache(maxsize=2)
def _unpickled(pickled_task: bytes) -> Callable[[range], Any]:
    threadpool_limits(1)  # with a task on every core, threads within BLAS would only be in the way
    return pickle.loads(pickled_task)
