"""What a user's machine has, whether its GPUs work, and how fast it is."""

import os
import platform
import time
from collections.abc import Iterator
from importlib.metadata import distributions
from typing import NamedTuple

import numpy as np

from gputrack.engine.devices.choosing import NoGpuError, gpu_fault, visible_gpus
from gputrack.engine.jobs.in_memory import ArrayRecording, track_in_memory
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.simulation.demo import demo_recording
from gputrack.trackers.choice import choose_tracker
from gputrack.version import __version__

_RATE = 96_000
_PACKAGES = ("numpy", "numba", "dask", "distributed", "zarr", "soundfile", "cupy", "nv", "cuda-")


class Finding(NamedTuple):
    name: str
    text: str
    healthy: bool = True


def examine(seconds: float) -> Iterator[Finding]:
    """`seconds` is the length of the benchmark's audio."""
    yield Finding("gputrack", __version__)
    yield Finding("Python", f"{platform.python_version()} on {platform.platform()}")
    packages = {
        f"{d.name} {d.version}" for d in distributions() if str(d.name).startswith(_PACKAGES)
    }
    yield Finding("packages", ", ".join(sorted(packages)))
    yield Finding("cores", str(Threads().workers))
    yield Finding("CUDA_VISIBLE_DEVICES", os.environ.get("CUDA_VISIBLE_DEVICES", "not set"))
    devices = ["cpu"]
    try:
        findings = list(_examine_gpus(visible_gpus()))
        devices += ["cuda"] if all(finding.healthy for finding in findings) else []
        yield from findings
    except NoGpuError as absence:
        yield Finding("GPU", str(absence))
    piece = (demo_recording(_RATE) * 2**15).astype(np.int16)
    samples = np.resize(piece, round(seconds * _RATE))
    for device in devices:
        _seconds_to_track(piece[:_RATE], device)  # compiles
        speed = seconds / _seconds_to_track(samples, device)
        yield Finding(f"speed on {device}", f"{speed:,.0f}x real time, on {seconds:g} s at 96 kHz")


def _examine_gpus(names: list[str]) -> Iterator[Finding]:
    from gputrack.kernels.cuda.launcher import cuda_versions

    yield Finding("CUDA", cuda_versions())
    for gpu, name in enumerate(names):
        yield Finding(f"GPU {gpu}", name)
        for method in ("dlft", "dlft-paper", "ridge"):
            fault = gpu_fault(gpu, choose_tracker(_RATE, "orca", method, {}), _RATE, "int16")
            text = f"FAILED: {fault}" if fault else "agrees with the CPU"
            yield Finding(f"  {method}", text, fault is None)


def _seconds_to_track(samples: np.ndarray, device: str) -> float:
    choice, started = choose_tracker(_RATE, "orca", None, {}), time.perf_counter()
    plan = Plan(ArrayRecording(samples, _RATE), choice, device=device)
    track_in_memory(plan, Threads(gpus=len(plan.placement().gpus)))
    return time.perf_counter() - started
