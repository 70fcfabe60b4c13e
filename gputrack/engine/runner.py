"""Running independent tasks: what a job needs of a runner, and the runner that uses threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

from gputrack.engine import retrying
from gputrack.engine.devices import memory, queue_job
from gputrack.engine.devices.choosing import share_devices
from gputrack.errors import GputrackError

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

    def has_room_for_all(self, task_bytes: int) -> bool:
        """Whether there is known to be memory for a task of this size on every thread."""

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

    def has_room_for_all(self, task_bytes: int) -> bool:
        return self.workers * task_bytes <= memory.memory_limit()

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
        done = 0
        total = sum(map(len, spans))
        if progress:
            progress(done, total)
        pool = ThreadPoolExecutor(self.workers, initializer=share_devices, initargs=(self.workers,))
        # With a task on every core, threads within BLAS would only get in each other's way.
        with threadpool_limits(1):
            try:
                length_of = {pool.submit(task, span): len(span) for span in spans}
                for future in as_completed(length_of):
                    future.result()  # raises the task's error
                    done += length_of[future]
                    if progress:
                        progress(done, total)
                return [future.result() for future in length_of]
            except Exception:
                # Wait for the running tasks, so that none writes after the error is reported.
                pool.shutdown(cancel_futures=True)
                raise
            finally:
                pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C does not wait for them


def cpu_count() -> int:
    """The cores that this process may use, within the limits of its container."""
    from dask import system  # only now, as a run with a given number of workers needs no Dask

    return system.cpu_count()
