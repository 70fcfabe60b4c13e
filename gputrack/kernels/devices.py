"""Choosing a back end."""

import threading

from gputrack.kernels.interface import Kernels

_local = threading.local()


def thread_kernels() -> Kernels:
    """This thread's own kernels, which keep their buffers from one task to the next."""
    if not hasattr(_local, "kernels"):
        from gputrack.kernels.cpu.backend import CpuKernels

        _local.kernels = CpuKernels()
    return _local.kernels
