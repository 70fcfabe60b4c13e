"""One thread's hold on one GPU: its stream, its memory and its kernel launches."""

from functools import cache
from math import prod
from typing import Any

import cupy
import numpy as np

from gputrack.errors import GputrackError
from gputrack.kernels.cuda.source import OPTIONS, SHARED_BYTES, source
from gputrack.kernels.specs import DeviceArray

WARP = 32
_THREADS = 128
_MOST_CONSTANTS = 128


@cache
def _module() -> Any:
    return cupy.RawModule(code=source(), options=OPTIONS)


def gpu_names() -> list[str]:
    """Of the GPUs that CUDA_VISIBLE_DEVICES leaves to this process."""
    runtime = cupy.cuda.runtime
    return [
        runtime.getDeviceProperties(number)["name"].decode()
        for number in range(runtime.getDeviceCount())
    ]


def cuda_versions() -> str:
    runtime = cupy.cuda.runtime
    return f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"


def _pin(size: int) -> np.ndarray:
    try:
        # CuPy's pool would round up to a power of two, and never give the pages back.
        memory = cupy.cuda.PinnedMemoryPointer(cupy.cuda.PinnedMemory(size), 0)
    except (MemoryError, RuntimeError):
        return np.empty(size, np.uint8)  # some sites limit pinning; copies are then only slower
    return np.frombuffer(memory, np.uint8, size)


class Launcher:
    """Makes its GPU and stream the current ones of the thread that creates it."""

    def __init__(self, gpu: int) -> None:
        self._device = cupy.cuda.Device(gpu)
        self._device.use()
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._stream.use()
        self._functions: dict[str, Any] = {}
        self._constants: dict[int, tuple[np.ndarray, DeviceArray]] = {}
        self._pinned: dict[int, np.ndarray] = {}

    def free_bytes(self) -> int:
        return int(self._device.mem_info[0]) + cupy.get_default_memory_pool().free_bytes()

    def release(self) -> None:
        self._stream.synchronize()
        cupy.get_default_memory_pool().free_all_blocks()

    def pinned(self, slot: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        """Host memory that the GPU copies from by itself, while the host goes on."""
        size = prod(shape) * dtype.itemsize
        if len(self._pinned.get(slot, ())) < size:
            self._pinned[slot] = _pin(size + size // 8)
        return self._pinned[slot][:size].view(dtype).reshape(shape)

    def send(self, array: np.ndarray) -> DeviceArray:
        copy = cupy.empty(array.shape, dtype=array.dtype)
        copy.set(np.ascontiguousarray(array), stream=self._stream)
        return copy

    def fetch(self, array: DeviceArray) -> np.ndarray:
        return array.get(stream=self._stream)

    def constant(self, array: np.ndarray) -> DeviceArray:
        """Send an array that does not change, unless it is there already."""
        # An entry keeps its host array alive, so that no other can take its id.
        entry = self._constants.pop(id(array), None) or (array, self.send(array))
        self._constants[id(array)] = entry
        if len(self._constants) > _MOST_CONSTANTS:
            del self._constants[next(iter(self._constants))]
        return entry[1]

    def threads(self, name: str, count: int, *arguments: Any) -> None:
        """Launch at least `count` threads."""
        self.blocks(name, -(-count // _THREADS), *arguments)

    def warps(self, name: str, count: int, *arguments: Any, floats: int = 0) -> None:
        self.blocks(name, count, *arguments, size=WARP, floats=floats)

    def blocks(
        self, name: str, count: int, *arguments: Any, size: int = _THREADS, floats: int = 0
    ) -> None:
        """Launch blocks of `size` threads, each with shared memory for that many `floats`.

        A Python int is passed as C's int and a Python float as C's float. NumPy scalars keep
        their width, and NumPy arrays are sent as constants.
        """
        if count == 0:
            return
        if 4 * floats > SHARED_BYTES:
            raise GputrackError(
                f"these settings need {4 * floats // 1024} kB of shared memory in {name}, and a "
                f"GPU gives {SHARED_BYTES // 1024}; try a shorter window or a narrower band"
            )
        if name not in self._functions:
            self._functions[name] = _module().get_function(name)
        values = tuple(map(self._argument, arguments))
        self._functions[name]((count,), (size,), values, shared_mem=4 * floats)

    def _argument(self, value: Any) -> Any:
        if type(value) is int:
            return np.int32(value)
        if type(value) is float:
            return np.float32(value)
        return self.constant(value) if isinstance(value, np.ndarray) else value
