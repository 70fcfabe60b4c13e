"""Choosing where series are warped, and giving each worker thread its own `Warp`."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import count

import numpy as np

from gputrack.engine.devices.choosing import Placement, place
from gputrack.engine.retrying import LastingError
from gputrack.kernels.cpu import warping as cpu
from gputrack.kernels.warping import NOBODY, Warp, costs_for, pack
from gputrack.presets import DEFAULT
from gputrack.trackers.choice import Choice, choose_tracker

_CHECK_RATE = 48_000  # Hz, of the check that a GPU must pass for tracking

# The made-up series on which a GPU must agree with the CPU. Their lengths call for short steps and
# long ones, and for rows that are wider than a block of threads.
_CHECK_LENGTHS = (2, 3, 9, 20, 33, 64, 90)
_CHECK_FEATURES = 4
_CHECK_CAP = 1.0
_CHECK_STEEPEST = 5.0
_CHECK_TOLERANCE = 1e-4  # relative

_local = threading.local()  # holds each thread's `gpus`, and its `warp` on one of them
_gpu_turns = count()


def placement(device: str) -> Placement:
    """Where this process warps: on the GPUs that it would track on, if they warp as the CPU does.

    Raises LastingError if the device is "cuda", and there is no GPU or one fails a check.
    """
    if device == "cpu":
        return Placement((), "as asked")
    for_tracking = place(device, _usual_tracker(), _CHECK_RATE, "int16")
    for gpu in for_tracking.gpus:
        if fault := _gpu_fault(gpu):
            failure = f"GPU {gpu} failed its check of DTW: {fault}"
            if device == "cuda":
                raise LastingError(f"{failure}; use --device cpu")
            return Placement((), "a GPU failed its check", (*for_tracking.warnings, failure))
    return for_tracking


def thread_warp(device: str) -> Warp:
    """That of the calling thread. Threads take GPUs in turn."""
    gpus = placement(device).gpus
    if not gpus:
        return cpu.warp
    if getattr(_local, "gpus", ()) != gpus:
        _local.warp = _gpu_warp(gpus[next(_gpu_turns) % len(gpus)])
        _local.gpus = gpus
    return _local.warp


def _gpu_warp(gpu: int) -> Warp:
    from gputrack.kernels.cuda.warping import CudaWarp

    return CudaWarp(gpu)


@cache
def _usual_tracker() -> Choice:
    return choose_tracker(_CHECK_RATE, DEFAULT, None, {})


@cache
def _gpu_fault(gpu: int) -> str | None:
    """The check has a thread of its own, so that the caller's keeps its device and stream."""
    with ThreadPoolExecutor(1) as checker:
        try:
            agrees = checker.submit(_agrees_with_cpu, gpu).result()
        except (RuntimeError, MemoryError) as error:  # as CuPy raises for the driver
            return str(error)
    return None if agrees else "its distances differ from the CPU's"


def _agrees_with_cpu(gpu: int) -> bool:
    rng = np.random.default_rng(0)
    series = pack([rng.standard_normal((_CHECK_FEATURES, length)) for length in _CHECK_LENGTHS])
    costs = costs_for(series, _CHECK_CAP, _CHECK_STEEPEST)
    numbers = np.arange(len(_CHECK_LENGTHS))
    rows = np.stack([numbers, numbers[::-1]])
    columns = np.stack([numbers, np.where(numbers % 2, numbers, NOBODY)])
    found = _gpu_warp(gpu)(series, costs, rows, columns)
    expected = cpu.warp(series, costs, rows, columns)
    return np.allclose(found, expected, rtol=_CHECK_TOLERANCE, equal_nan=True)
