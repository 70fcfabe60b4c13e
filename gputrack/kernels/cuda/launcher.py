"""One thread's hold on one GPU: its stream, its memory and its kernel launches."""

from functools import cache
from math import ceil
from typing import Any, NamedTuple

import cupy
import numpy as np

from gputrack.errors import GputrackError
from gputrack.kernels.buffers import plain_bytes
from gputrack.kernels.cuda.layout import WARP
from gputrack.kernels.cuda.source import OPTIONS, SHARED_BYTES, kernel_parameters, source
from gputrack.kernels.specs import DeviceArray

_BLOCK_THREADS = 128  # unless a launch says otherwise
_FLOAT_BYTES = 4
_MOST_CONSTANTS = 128  # arrays that are kept on the device; the one unused for longest goes first


class LaunchShape(NamedTuple):
    """How many threads a launch has, and how they are grouped."""

    blocks: int
    threads: int = _BLOCK_THREADS  # in each block
    shared_floats: int = 0  # the shared memory of each block


def thread_for_each(items: int) -> LaunchShape:
    """At least that many threads. The kernel must return from the spare ones."""
    return LaunchShape(ceil(items / _BLOCK_THREADS))


def warp_for_each(items: int, shared_floats: int = 0) -> LaunchShape:
    """That many blocks of one warp."""
    return LaunchShape(items, WARP, shared_floats)


def block_for_each(
    items: int, threads: int = _BLOCK_THREADS, shared_floats: int = 0
) -> LaunchShape:
    """That many blocks of `threads` threads, which must be whole warps."""
    return LaunchShape(items, threads, shared_floats)


def gpu_names() -> list[str]:
    """The names of the GPUs that CUDA_VISIBLE_DEVICES leaves to this process."""
    runtime = cupy.cuda.runtime
    return [
        runtime.getDeviceProperties(number)["name"].decode()
        for number in range(runtime.getDeviceCount())
    ]


def cuda_versions() -> str:
    """The versions of the driver and the runtime, for a person to read."""
    runtime = cupy.cuda.runtime
    return f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"


def pinned_bytes(size: int) -> np.ndarray:
    """Host memory that the GPU copies from by itself, while the host goes on."""
    try:
        # CuPy's pool would round up to a power of two, and never give the pages back.
        memory = cupy.cuda.PinnedMemoryPointer(cupy.cuda.PinnedMemory(size), 0)
    except (MemoryError, RuntimeError):
        return plain_bytes(size)  # some sites limit pinning; copies are then only slower
    return np.frombuffer(memory, np.uint8, size)


@cache
def _module() -> Any:
    return cupy.RawModule(code=source(), options=OPTIONS)


class _SentArray(NamedTuple):
    on_host: np.ndarray  # is kept alive, so that no other array can take its id
    on_device: DeviceArray


class Launcher:
    """Makes its GPU and stream the current ones of the thread that creates it."""

    def __init__(self, gpu: int) -> None:
        self._device = cupy.cuda.Device(gpu)
        self._device.use()
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._stream.use()
        self._functions: dict[str, Any] = {}
        self._constants: dict[int, _SentArray] = {}  # by id, with the latest used last

    def free_bytes(self) -> int:
        """The device memory that is unused, or that CuPy holds for reuse."""
        unused, _ = self._device.mem_info
        return int(unused) + cupy.get_default_memory_pool().free_bytes()

    def release(self) -> None:
        """Wait for the device, and give back the memory that CuPy holds for reuse."""
        self._stream.synchronize()
        cupy.get_default_memory_pool().free_all_blocks()

    def send(self, array: np.ndarray) -> DeviceArray:
        """Copy an array to the device."""
        copy = cupy.empty(array.shape, dtype=array.dtype)
        if array.size:
            copy.set(np.ascontiguousarray(array), stream=self._stream)
        return copy

    def fetch(self, array: DeviceArray) -> np.ndarray:
        """Wait for the device, and copy an array from it, unless that is empty."""
        if not array.size:
            return np.empty(array.shape, array.dtype)
        return array.get(stream=self._stream)

    def constant(self, array: np.ndarray) -> DeviceArray:
        """Send an array that does not change, unless it is there already."""
        sent = self._constants.pop(id(array), None)
        if sent is None:
            sent = _SentArray(array, self.send(array))
        self._constants[id(array)] = sent
        if len(self._constants) > _MOST_CONSTANTS:
            oldest = next(iter(self._constants))
            del self._constants[oldest]
        return sent.on_device

    def launch(self, kernel: str, shape: LaunchShape, /, **arguments: Any) -> None:
        """Start a kernel, and do not wait for it.

        Parameters
        ----------
        kernel
            Its name in the .cu files.
        shape
            Its threads and shared memory. With no blocks, nothing is done.
        **arguments
            A value for each of its parameters, by name. A Python int is passed as C's int and a
            Python float as C's float. NumPy scalars keep their width, and NumPy arrays are sent
            with `constant`.

        Raises
        ------
        GputrackError
            If it needs more shared memory than a GPU gives.
        """
        if shape.blocks == 0:
            return
        shared_bytes = _FLOAT_BYTES * shape.shared_floats
        if shared_bytes > SHARED_BYTES:
            raise GputrackError(
                f"these settings need {shared_bytes // 1024} kB of shared memory in {kernel}, and "
                f"a GPU gives {SHARED_BYTES // 1024}; try a shorter window or a narrower band"
            )
        parameters = kernel_parameters()[kernel]
        if arguments.keys() != set(parameters):
            raise TypeError(f"{kernel} takes {parameters}, not {list(arguments)}")
        values = tuple(self._argument(arguments[name]) for name in parameters)
        if kernel not in self._functions:
            self._functions[kernel] = _module().get_function(kernel)
        self._functions[kernel]((shape.blocks,), (shape.threads,), values, shared_mem=shared_bytes)

    def _argument(self, value: Any) -> Any:
        if type(value) is int:
            return np.int32(value)
        if type(value) is float:
            return np.float32(value)
        if isinstance(value, np.ndarray):
            return self.constant(value)
        return value
