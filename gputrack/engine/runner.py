"""Running independent tasks with Dask."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Protocol, TypeVar

from dask import threaded
from dask.system import cpu_count
from threadpoolctl import threadpool_limits

from gputrack.engine import retrying
from gputrack.engine.devices import memory, queue_job
from gputrack.engine.devices.choosing import share_devices
from gputrack.errors import GputrackError
from gputrack.store.container import one_thread_per_task

Progress = Callable[[int, int], None]  # called with the work done and the work in all
_Value = TypeVar("_Value")
_MOST_FOR_A_GPU = 8  # workers, where there are cores to read and write for it


class Runner(Protocol):
    workers: int  # threads

    def map(
        self,
        task: Callable[[range], _Value],
        spans: Sequence[range],
        progress: Progress | None = None,
    ) -> list[_Value]:
        """Run the task on each span. Tasks get these coordinates, and never samples."""

    def make_room(self, task_bytes: int) -> list[str]:
        """Run no more such tasks at once than fit in memory, or refuse. Returns any notes."""


class Threads:
    """Threads of this process: the kernels release the GIL, so they need no more."""

    def __init__(self, workers: int | None = None, gpus: int = 0) -> None:
        if workers is not None and workers < 1:
            raise GputrackError(f"workers must be 1 or more, not {workers}; try {cpu_count()}")
        for_gpus = max(gpus, min(cpu_count(), _MOST_FOR_A_GPU * gpus))
        self.workers = workers or for_gpus or cpu_count()

    def make_room(self, task_bytes: int) -> list[str]:
        limit = memory.memory_limit()
        fitting = memory.tasks_that_fit(task_bytes, limit)
        if fitting >= self.workers:
            return []
        self.workers = fitting
        return [
            f"each worker may need {memory.in_words(task_bytes)} of the {memory.in_words(limit)} "
            f"of memory, so only {fitting} will run"
        ]

    def map(
        self,
        task: Callable[[range], _Value],
        spans: Sequence[range],
        progress: Progress | None = None,
    ) -> list[_Value]:
        if queue_job.is_running():
            task = partial(retrying.patiently, task, retrying.PAUSES)
        graph = {("span", number): (partial(task, span),) for number, span in enumerate(spans)}
        done = 0
        total = sum(map(len, spans))

        def finished(key: tuple[str, int], *_: Any) -> None:
            nonlocal done
            done += len(spans[key[1]])
            if progress:
                progress(done, total)

        if progress:
            progress(0, total)
        pool = ThreadPoolExecutor(self.workers, initializer=share_devices, initargs=(self.workers,))
        # With a task on every core, threads within BLAS would only get in each other's way.
        with threadpool_limits(1), one_thread_per_task():
            try:
                callbacks = [(None, None, None, finished, None)]
                return list(threaded.get(graph, list(graph), pool=pool, callbacks=callbacks))
            except Exception:
                pool.shutdown(cancel_futures=True)  # nothing may write once the error is out
                raise
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
