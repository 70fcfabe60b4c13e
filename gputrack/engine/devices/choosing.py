"""Choosing where kernels run, and giving each worker thread its own."""

import ctypes
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import count
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

from gputrack.engine.devices import gpu_shares, queue_job
from gputrack.engine.retrying import LastingError
from gputrack.errors import GputrackError
from gputrack.kernels.interface import Kernels
from gputrack.trackers.choice import Choice

if TYPE_CHECKING:
    from gputrack.kernels.cuda.backend import CudaKernels

DEVICES = ["auto", "cpu", "cuda"]
_OR_USE_CPU = "or use --device cpu"
_MOST_ERROR_CHARACTERS = 400  # of another library's error; a compiler's can fill pages


class Placement(NamedTuple):
    """Where a process runs a job's kernels."""

    gpus: tuple[int, ...]  # their numbers among the visible ones; none means the CPU
    reason: str  # why there, in words for the user
    warnings: tuple[str, ...] = ()  # about GPUs that failed their check


class NoGpuError(LastingError):
    """This process cannot reach any GPU. `cause` says why, and `remedy` what the user can do."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)  # unpickling calls the class with these again
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"no GPU can be used: {self.cause}; {self.remedy}"


@dataclass
class _ThreadState:
    """What one thread was told by `share_devices`, and the kernels that it last used."""

    threads: int = 1
    has_gpus: bool = True
    kernels: Kernels | None = None
    gpus: tuple[int, ...] = ()  # of the placement that the kernels were made for
    room: threading.Semaphore | None = None  # on the GPU of the kernels


_local = threading.local()  # holds each thread's _ThreadState
_gpu_turns = count()
_rooms: dict[int, threading.Semaphore] = {}  # for each GPU, the batches that its memory holds
# Checking a GPU is slow, so a process does it once for each kind of job, and keeps the placement.
_chosen: dict[tuple[Any, ...], Placement] = {}
_chosen_lock = threading.Lock()


def place(device: str, choice: Choice, sample_rate: int, dtype: str) -> Placement:
    """Decide where this process runs a job. A GPU must first agree with the CPU on made-up calls.

    Parameters
    ----------
    device
        One of `DEVICES`. "auto" takes the GPUs that work, or else the CPU.
    choice
        The job's tracker.
    sample_rate, dtype
        Those of the job's audio, which the check imitates.

    Raises
    ------
    LastingError
        If the device is "cuda", and there is no GPU or one fails its check.
    """
    if device == "cpu":
        return Placement((), "as asked")
    if not choice.tracker.on_gpu:
        return Placement((), f"{choice.method} runs only there")
    if device == "auto" and (queue_job.lacks_gpus() or not _thread_state().has_gpus):
        return Placement((), "this queue job asked for no GPU")
    kind_of_job = (device, choice.method, choice.tracker.settings, sample_rate, dtype)
    with _chosen_lock:
        if kind_of_job not in _chosen:
            _chosen[kind_of_job] = _place_on_working_gpus(device, choice, sample_rate, dtype)
        return _chosen[kind_of_job]


def _place_on_working_gpus(device: str, choice: Choice, sample_rate: int, dtype: str) -> Placement:
    try:
        names = visible_gpus()
    except NoGpuError as absence:
        if device == "cuda":
            raise
        return Placement((), absence.cause)
    working = []
    warnings = []
    for gpu in gpu_shares.own_gpus(len(names)):
        fault = gpu_fault(gpu, choice, sample_rate, dtype)
        if fault is None:
            working.append(gpu)
            continue
        failure = f"GPU {gpu} ({names[gpu]}) failed its check"
        if device == "cuda":
            raise LastingError(f"{failure}: {fault}; see `gputrack doctor`, {_OR_USE_CPU}")
        warnings.append(f"{failure} and is not used: {fault}")
    if not working:
        return Placement((), "no GPU passed its check", tuple(warnings))
    passed = ", ".join(names[gpu] for gpu in working)
    return Placement(tuple(working), f"{passed} agreed with the CPU on a check", tuple(warnings))


def visible_gpus() -> list[str]:
    """The names of the GPUs that this process sees. Raises NoGpuError if there is none."""
    if "cupy" not in sys.modules:
        _require_driver()  # CuPy takes long to import, so first see whether it could work
    _require_cupy()
    from gputrack.kernels.cuda.launcher import gpu_names

    remedy = f"check nvidia-smi and CUDA_VISIBLE_DEVICES, {_OR_USE_CPU}"
    try:
        names = gpu_names()
    except RuntimeError as error:
        if "InsufficientDriver" in str(error):
            remedy = f"install a newer one, or gputrack's extra cuda12, {_OR_USE_CPU}"
            raise NoGpuError("the NVIDIA driver is missing or too old for CuPy", remedy) from error
        raise NoGpuError(f"CUDA finds no device ({_one_line(error)})", remedy) from error
    if not names:
        raise NoGpuError("CUDA finds no device", remedy)
    return names


def _require_driver() -> None:
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        remedy = f"run on a machine with an NVIDIA GPU, {_OR_USE_CPU}"
        raise NoGpuError("there is no NVIDIA driver", remedy) from None


def _require_cupy() -> None:
    try:
        import cupy  # noqa: F401
    except Exception as error:  # not only ImportError: mismatched cuda-bindings raise TypeError
        is_missing = isinstance(error, ImportError) and error.name == "cupy"
        cause = "CuPy is not installed" if is_missing else f"CuPy is broken ({_one_line(error)})"
        remedy = f"install gputrack's extra cuda12 or cuda13, {_OR_USE_CPU}"
        raise NoGpuError(cause, remedy) from error


def gpu_fault(gpu: int, choice: Choice, sample_rate: int, dtype: str) -> str | None:
    """What goes wrong when this GPU runs this tracker on such audio, or None if nothing does."""
    from gputrack.engine.devices.selfcheck import disagreement

    def check() -> str | None:
        try:
            on_gpu = _gpu_kernels(gpu, sharers=1)
            return disagreement(on_gpu, _cpu_kernels(), choice, sample_rate, dtype)
        except Exception as error:  # missing libraries, compiler and driver errors are all faults
            return _one_line(error)

    # The check has a thread of its own, so that the caller's keeps its device and stream.
    with ThreadPoolExecutor(1) as checker:
        return checker.submit(check).result()


def share_devices(threads: int, has_gpus: bool = True) -> None:
    """Tell the calling thread how many in its process run tasks, and so share GPU memory.

    Unless the process `has_gpus`, any that it sees belong to other jobs, and "auto" leaves them.
    """
    state = _thread_state()
    state.threads = threads
    state.has_gpus = has_gpus


def thread_kernels(placement: Placement) -> Kernels:
    """This thread's kernels, which keep their buffers between tasks. Threads take GPUs in turn."""
    state = _thread_state()
    if state.kernels is None or state.gpus != placement.gpus:
        state.kernels, state.room = _next_kernels(placement.gpus, state.threads)
        state.gpus = placement.gpus
    return state.kernels


def room_for_batch() -> AbstractContextManager[Any]:
    """Hold this while a batch is on the device of `thread_kernels`.

    It waits only if more threads share a GPU than its memory holds batches. All of them can
    still read and write at once.
    """
    return _thread_state().room or nullcontext()


def _thread_state() -> _ThreadState:
    if not hasattr(_local, "state"):
        _local.state = _ThreadState()
    return _local.state


def _next_kernels(
    gpus: tuple[int, ...], threads: int
) -> tuple[Kernels, threading.Semaphore | None]:
    """Kernels for one more thread, and the room on their GPU."""
    if not gpus:
        return _cpu_kernels(), None
    gpu = gpus[next(_gpu_turns) % len(gpus)]
    kernels = _gpu_kernels(gpu, sharers=ceil(threads / len(gpus)))
    # The first thread's count stands, since later ones find the memory partly in use.
    return kernels, _rooms.setdefault(gpu, threading.Semaphore(kernels.most_batches))


def _cpu_kernels() -> Kernels:
    from gputrack.kernels.cpu.backend import CpuKernels

    return CpuKernels()


def _gpu_kernels(gpu: int, sharers: int) -> "CudaKernels":
    """`sharers` is the number of threads that divide this GPU's memory among them."""
    from gputrack.kernels.cuda.backend import CudaKernels

    return CudaKernels(gpu, sharers)


def _one_line(error: Exception) -> str:
    text = " ".join(str(error).split())[:_MOST_ERROR_CHARACTERS]
    if isinstance(error, GputrackError):
        return text
    return f"{type(error).__name__}: {text}"
