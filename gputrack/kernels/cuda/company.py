"""Launches the kernels of company.cu."""

import cupy
import numpy as np
from numpy import float32, int32

from gputrack.kernels.cuda.launcher import Launcher, thread_for_each, warp_for_each
from gputrack.kernels.cuda.layout import CudaPeaks


def prominence_at(
    gpu: Launcher, peaks: CudaPeaks, rows: np.ndarray, hz: np.ndarray, window: float
) -> np.ndarray:
    """As `Kernels.prominence_at`."""
    prominences = cupy.empty(len(rows), dtype=float32)
    gpu.launch(
        "prominence_at",
        thread_for_each(len(rows)),
        peaks=peaks.fields,
        counts=peaks.counts,
        rows=gpu.send(rows.astype(int32)),
        hz=gpu.send(hz.astype(float32)),
        point_count=len(rows),
        window=float32(window),
        prominences=prominences,
    )
    return gpu.fetch(prominences)


def count_neighbours(
    gpu: Launcher, peaks: CudaPeaks, rows: np.ndarray, hz: np.ndarray, window: float
) -> np.ndarray:
    """As `Kernels.count_neighbours`."""
    neighbours = cupy.empty(len(rows), dtype=np.uint8)
    gpu.launch(
        "count_neighbours",
        thread_for_each(len(rows)),
        peaks=peaks.fields,
        counts=peaks.counts,
        rows=gpu.send(rows.astype(int32)),
        hz=gpu.send(hz.astype(float32)),
        point_count=len(rows),
        window=float32(window),
        neighbours=neighbours,
    )
    return gpu.fetch(neighbours)


def number_harmonics(
    gpu: Launcher,
    peaks: CudaPeaks,
    bounds: np.ndarray,
    rows: np.ndarray,
    hz: np.ndarray,
    window: float,
) -> np.ndarray:
    """As `Kernels.number_harmonics`."""
    numbers = cupy.empty(len(bounds) - 1, dtype=int32)
    gpu.launch(
        "number_harmonics",
        warp_for_each(len(numbers)),
        peaks=peaks.fields,
        counts=peaks.counts,
        bounds=gpu.send(bounds),
        rows=gpu.send(rows.astype(int32)),
        hz=gpu.send(hz.astype(float32)),
        window=float32(window),
        numbers=numbers,
    )
    return gpu.fetch(numbers)
