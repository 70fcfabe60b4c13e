"""Running independent tasks: what a job needs of a runner, and the runner that uses threads."""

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
from gputrack.store.container.arrays import one_thread_per_task

Progress = Callable[[int, int], None]  # called with the work done and the work in all
_Value = TypeVar("_Value")


class Runner(Protocol):
    """Runs the tasks of a job, on this process's threads or on a cluster."""

    workers: int  # the threads that run tasks

    def map(
        self,
        task: Callable[[range], _Value],
        spans: Sequence[range],
        progress: Progress | None = None,
    ) -> list[_Value]:
        """Run the task on each span, in any order.

        Parameters
        ----------
        task
            Gets only a span, and reads its own samples. For a cluster it must be picklable.
        spans
            Frames, samples or rows: whatever the task counts in.
        progress
            Hears the total length of the finished spans, and that of all.

        Returns
        -------
        The task's value for each span, in the order of `spans`.
        """

    def make_room(self, task_bytes: int) -> list[str]:
        """Run no more tasks of this size at once than fit in memory.

        Returns notes for the user. Raises GputrackError if not even one task fits.
        """


class Threads:
    """A `Runner` on threads of this process, which suffice since the kernels release the GIL.

    Parameters
    ----------
    workers
        The number of threads. The default is one for each core, and at least one for each GPU.
    gpus
        The number of GPUs that the tasks will use.
    """

    def __init__(self, workers: int | None = None, gpus: int = 0) -> None:
        if workers is not None and workers < 1:
            raise GputrackError(f"workers must be 1 or more, not {workers}; try {cpu_count()}")
        self.workers = workers or max(cpu_count(), gpus)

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

        def after_task(key: tuple[str, int], *_details: Any) -> None:
            nonlocal done
            _, number = key
            done += len(spans[number])
            if progress:
                progress(done, total)

        if progress:
            progress(0, total)
        return self._compute(graph, after_task)

    def _compute(self, graph: dict[Any, Any], after_task: Callable[..., None]) -> list[Any]:
        """The value of each task in a Dask graph."""
        # Dask's hooks come in the order start, start_state, pretask, posttask, finish.
        hooks = (None, None, None, after_task, None)
        pool = ThreadPoolExecutor(self.workers, initializer=share_devices, initargs=(self.workers,))
        # With a task on every core, threads within BLAS would only get in each other's way.
        with threadpool_limits(1), one_thread_per_task():
            try:
                return list(threaded.get(graph, list(graph), pool=pool, callbacks=[hooks]))
            except Exception:
                # Wait for the running tasks, so that none writes after the error is reported.
                pool.shutdown(cancel_futures=True)
                raise
            finally:
                pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C does not wait for them
