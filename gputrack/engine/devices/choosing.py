"""Choosing where kernels run, and giving each worker thread its own."""

import ctypes
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Any, NamedTuple

from gputrack.engine.devices import gpu_shares, queue_job
from gputrack.engine.retrying import LastingError
from gputrack.errors import GputrackError
from gputrack.kernels.interface import Kernels
from gputrack.trackers.choice import Choice

DEVICES = ["auto", "cpu", "cuda"]
PROCESSES = gpu_shares.PROCESSES
_USE_CPU = "or use --device cpu"

_local = threading.local()
_turns = count()
_lock = threading.Lock()
_chosen: dict[tuple[Any, ...], "Placement"] = {}


class Placement(NamedTuple):
    gpus: tuple[int, ...]  # none means the CPU
    reason: str
    warnings: tuple[str, ...] = ()


class NoGpuError(LastingError):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause

    def __str__(self) -> str:
        return "no GPU can be used: {}; {}".format(*self.args)


def visible_gpus() -> list[str]:
    """The names of this process's GPUs."""
    if "cupy" not in sys.modules:  # which takes long to import, so first see if it could work
        try:
            ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
        except OSError:
            remedy = f"run on a machine with an NVIDIA GPU, {_USE_CPU}"
            raise NoGpuError("there is no NVIDIA driver", remedy) from None
    try:
        import cupy  # noqa: F401

        from gputrack.kernels.cuda.launcher import gpu_names
    except ImportError as error:
        cause = (
            "CuPy is not installed" if error.name == "cupy" else f"CuPy is broken ({_line(error)})"
        )
        raise NoGpuError(cause, f"install gputrack's extra cuda12 or cuda13, {_USE_CPU}") from error
    remedy = f"check nvidia-smi and CUDA_VISIBLE_DEVICES, {_USE_CPU}"
    try:
        names = gpu_names()
    except RuntimeError as error:
        if "InsufficientDriver" in str(error):
            remedy = f"install a newer one, or gputrack's extra cuda12, {_USE_CPU}"
            raise NoGpuError("the NVIDIA driver is missing or too old for CuPy", remedy) from error
        raise NoGpuError(f"CUDA finds no device ({_line(error)})", remedy) from error
    if not names:
        raise NoGpuError("CUDA finds no device", remedy)
    return names


def place(device: str, choice: Choice, sample_rate: int, dtype: str) -> Placement:
    """Where this process runs a job. A GPU must first agree with the CPU on made-up calls."""
    if device == "cpu":
        return Placement((), "as asked")
    if not choice.tracker.on_gpu:
        return Placement((), f"{choice.method} runs only there")
    if device == "auto" and (queue_job.lacks_gpus() or not getattr(_local, "has_gpus", True)):
        return Placement((), "this queue job asked for no GPU")
    key = (device, choice.method, choice.tracker.settings, sample_rate, dtype)
    with _lock:
        if key not in _chosen:
            _chosen[key] = _place(device, choice, sample_rate, dtype)
        return _chosen[key]


def _place(device: str, choice: Choice, sample_rate: int, dtype: str) -> Placement:
    try:
        names = visible_gpus()
    except NoGpuError as absence:
        if device == "cuda":
            raise
        return Placement((), absence.cause)
    working = []
    warnings = []
    for gpu in gpu_shares.own_gpus(len(names)):
        name = names[gpu]
        fault = gpu_fault(gpu, choice, sample_rate, dtype)
        if fault is None:
            working.append(gpu)
        elif device == "cuda":
            raise LastingError(
                f"GPU {gpu} ({name}) failed its check: {fault}; see `gputrack doctor`, {_USE_CPU}"
            )
        else:
            warnings.append(f"GPU {gpu} ({name}) failed its check and is not used: {fault}")
    passed = ", ".join(names[gpu] for gpu in working)
    reason = f"{passed} agreed with the CPU on a check" if working else "no GPU passed its check"
    return Placement(tuple(working), reason, tuple(warnings))


def gpu_fault(gpu: int, choice: Choice, sample_rate: int, dtype: str) -> str | None:
    """What is wrong when this GPU runs this tracker, or None."""
    from gputrack.engine.devices.selfcheck import disagreement

    def check() -> str | None:
        try:
            return disagreement(
                _new_kernels(gpu, 1), _new_kernels(None, 1), choice, sample_rate, dtype
            )
        except Exception as error:  # missing libraries, compiler and driver errors are all faults
            return _line(error)

    with ThreadPoolExecutor(1) as aside:  # the caller's thread keeps its own device and stream
        return aside.submit(check).result()


def share_devices(threads: int, has_gpus: bool = True) -> None:
    """Tell the calling thread how many in its process run tasks, and so share GPU memory.

    Unless the process `has_gpus`, any that it sees belong to other jobs, and `auto` leaves them.
    """
    _local.threads = threads
    _local.has_gpus = has_gpus


def thread_kernels(placement: Placement) -> Kernels:
    """This thread's kernels, which keep their buffers between tasks. Threads take GPUs in turn."""
    if getattr(_local, "gpus", None) != placement.gpus:
        gpus = placement.gpus
        gpu = gpus[next(_turns) % len(gpus)] if gpus else None
        _local.kernels = _new_kernels(gpu, -(-getattr(_local, "threads", 1) // max(len(gpus), 1)))
        _local.gpus = gpus
    return _local.kernels


def _new_kernels(gpu: int | None, sharers: int) -> Kernels:
    if gpu is None:
        from gputrack.kernels.cpu.backend import CpuKernels

        return CpuKernels()
    from gputrack.kernels.cuda.backend import CudaKernels

    return CudaKernels(gpu, sharers)


def _line(error: Exception) -> str:
    text = " ".join(str(error).split())[:400]
    return text if isinstance(error, GputrackError) else f"{type(error).__name__}: {text}"
