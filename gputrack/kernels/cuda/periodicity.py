"""Launches the kernels of periodicity.cu."""

import cupy
import numpy as np
from numpy import float32, float64, int64

from gputrack.kernels.cuda.launcher import Launcher, block_for_each, thread_for_each
from gputrack.kernels.specs import Repeating, Signal

_SEGMENT_THREADS = 256  # that share the rows of one segment


def periodicity(
    gpu: Launcher,
    signal: Signal,
    f0: np.ndarray,
    rule: Repeating,
    groups: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """As `Kernels.periodicity`."""
    sent_f0 = gpu.send(f0)
    likeness = cupy.empty(len(f0), dtype=float32)
    power = cupy.empty(len(f0), dtype=float32)
    smoothed = cupy.empty(len(f0), dtype=float32)
    gpu.launch(
        "compare_periods",
        thread_for_each(len(f0)),
        samples=signal.samples,
        sample_count=int64(len(signal.samples)),
        start=int64(signal.start),
        rate=float64(rule.rate),
        hop=float64(rule.hop),
        window=float64(rule.window),
        groups=groups,
        f0=sent_f0,
        rows=len(f0),
        likeness=likeness,
        power=power,
    )
    gpu.launch(
        "weigh_periods",
        block_for_each(len(edges) - 1, _SEGMENT_THREADS),
        f0=sent_f0,
        power=power,
        edges=edges,
        nearby=rule.nearby,
        smoothing=rule.smoothing,
        likeness=likeness,
        periodicity=smoothed,
    )
    return gpu.fetch(smoothed)
