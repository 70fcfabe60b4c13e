"""What a user's machine has, whether its GPUs work, and how fast it is."""

import os
import platform
import time
from collections.abc import Iterator
from importlib.metadata import distributions
from typing import NamedTuple

import numpy as np

from gputrack.engine.devices.choosing import NoGpuError, gpu_fault, visible_gpus
from gputrack.engine.jobs.track.in_memory import ArrayRecording, track_in_memory
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.simulation.demo import demo_recording
from gputrack.trackers.choice import choose_tracker
from gputrack.version import __version__

_RATE = 96_000  # Hz, of the audio that is checked and timed
_FULL_SCALE = 2**15  # of 16-bit samples
_GPU_METHODS = ("dlft", "dlft-paper", "ridge")
# How the names begin of the packages whose versions matter in a bug report.
_PACKAGES = ("numpy", "numba", "dask", "distributed", "zarr", "soundfile", "cupy", "nv", "cuda-")


class Diagnosis(NamedTuple):
    """One line of the doctor's report."""

    name: str
    text: str
    healthy: bool = True  # False for a check that failed


def examine(seconds: float) -> Iterator[Diagnosis]:
    """Yield each line as soon as it is known. Each device is timed on `seconds` of audio."""
    yield Diagnosis("gputrack", __version__)
    yield Diagnosis("Python", f"{platform.python_version()} on {platform.platform()}")
    yield Diagnosis("packages", ", ".join(_package_versions()))
    yield Diagnosis("cores", str(Threads().workers))
    yield Diagnosis("CUDA_VISIBLE_DEVICES", os.environ.get("CUDA_VISIBLE_DEVICES", "not set"))
    devices = ["cpu"]
    try:
        of_gpus = list(_examine_gpus(visible_gpus()))
    except NoGpuError as absence:
        yield Diagnosis("GPU", str(absence))
    else:
        yield from of_gpus
        if all(diagnosis.healthy for diagnosis in of_gpus):
            devices.append("cuda")
    yield from _time_devices(devices, seconds)


def _package_versions() -> list[str]:
    wanted = [package for package in distributions() if str(package.name).startswith(_PACKAGES)]
    return sorted({f"{package.name} {package.version}" for package in wanted})


def _examine_gpus(names: list[str]) -> Iterator[Diagnosis]:
    from gputrack.kernels.cuda.launcher import cuda_versions

    yield Diagnosis("CUDA", cuda_versions())
    for gpu, name in enumerate(names):
        yield Diagnosis(f"GPU {gpu}", name)
        for method in _GPU_METHODS:
            choice = choose_tracker(_RATE, "orca", method, {})
            fault = gpu_fault(gpu, choice, _RATE, "int16")
            text = f"FAILED: {fault}" if fault else "agrees with the CPU"
            yield Diagnosis(f"  {method}", text, healthy=fault is None)


def _time_devices(devices: list[str], seconds: float) -> Iterator[Diagnosis]:
    demo = (demo_recording(_RATE) * _FULL_SCALE).astype(np.int16)
    repeated = np.resize(demo, round(seconds * _RATE))
    for device in devices:
        _seconds_to_track(demo[:_RATE], device)  # so that compiling is not timed
        speed = seconds / _seconds_to_track(repeated, device)
        text = f"{speed:,.0f}x real time, on {seconds:g} s at {_RATE // 1000} kHz"
        yield Diagnosis(f"speed on {device}", text)


def _seconds_to_track(samples: np.ndarray, device: str) -> float:
    choice = choose_tracker(_RATE, "orca", None, {})
    started = time.perf_counter()
    plan = Plan(ArrayRecording(samples, _RATE), choice, device=device)
    track_in_memory(plan, Threads(gpus=len(plan.placement().gpus)))
    return time.perf_counter() - started
