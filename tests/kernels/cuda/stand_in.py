"""The part of CuPy that gputrack uses, on the emulator, and no more forgiving than the real one.

Device arrays never turn into host arrays or take host data by themselves, new memory is garbage,
and a launch must match the kernel's C signature exactly. `test_real_cupy.py` holds every public
name and keyword here to the installed CuPy.
"""

import threading
import weakref
import zlib
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from gputrack.kernels.cuda import source

_GARBAGE = 0x7F  # fills every byte of new memory

# The limits of a launch on a real GPU.
_MOST_BLOCKS = 2**31 - 1
_MOST_THREADS = 1024
_MOST_SHARED_BYTES = 48 * 1024


class Request(NamedTuple):
    """One thing that was asked of a GPU."""

    thread: int
    gpu: int
    event: str  # upload, download, launch, free or out of memory
    detail: Any  # an `Upload`, the shape of a download, or the name of a kernel


class Upload(NamedTuple):
    dtype: np.dtype
    size: int
    pinned: bool


class Machine:
    """The pretended hardware, and a log of what was asked of it."""

    def __init__(self, emulator, gpus=1, memory=2**34):
        self.emulator = emulator
        self.gpus = gpus
        self.memory = memory  # bytes
        self.used = 0
        self.bytes_up = 0
        self.bytes_down = 0
        self.pins = True  # whether host memory can be pinned
        self.pinned = []
        self.fft_shapes = set()
        self.log = []  # of each `Request`
        self.tamper = lambda name, arrays: None  # is called after each launch, with its arguments
        self.current = threading.local()  # each thread's GPU and stream

    @property
    def gpu(self):
        return getattr(self.current, "gpu", 0)

    def record(self, event, detail=None):
        self.log.append(Request(threading.get_ident(), self.gpu, event, detail))

    def events(self, *wanted):
        """The details of these kinds of request, in order."""
        return [request.detail for request in self.log if request.event in wanted]

    def free(self, size):
        self.used -= size


machine = None  # is set by the fixture `pretend`


class OutOfMemoryError(MemoryError):
    pass


def _allocate(values):
    if machine.used + values.nbytes > machine.memory:
        machine.record("out of memory")
        raise OutOfMemoryError(f"Out of memory allocating {values.nbytes} bytes")
    machine.used += values.nbytes
    weakref.finalize(values, machine.free, values.nbytes)
    return ndarray(values, machine.gpu)


def _on_device(array):
    """The values of an array, which must be on the current GPU."""
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    if array._gpu != machine.gpu:
        raise ValueError("the array is on another device than the current one")
    return array._values


def _own_stream(stream):
    if stream is None or stream is not getattr(machine.current, "stream", None):
        raise ValueError("a copy on another stream than the kernels' would race with them")
    return stream


class ndarray:
    def __init__(self, values, gpu):
        self._values = values
        self._gpu = gpu

    shape = property(lambda self: self._values.shape)
    dtype = property(lambda self: self._values.dtype)
    size = property(lambda self: self._values.size)

    def __len__(self):
        return len(self._values)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __getitem__(self, key):
        indices = key if type(key) is tuple else (key,)
        if not all(type(index) in (int, slice) for index in indices):
            raise TypeError("only plain indexing is emulated")
        # With the ellipsis NumPy gives an array, as CuPy does, and never a scalar.
        return ndarray(self._values[(*indices, ...)], self._gpu)

    def set(self, arr, stream=None):
        values = _on_device(self)
        if type(arr) is not np.ndarray or (arr.dtype, arr.shape) != (self.dtype, self.shape):
            raise TypeError("set needs a NumPy array of the same type and shape")
        pinned = any(
            np.may_share_memory(arr, np.frombuffer(memory, np.uint8)) for memory in machine.pinned
        )
        if pinned:
            _own_stream(stream)._copying.append((arr, zlib.crc32(arr)))
        machine.record("upload", Upload(arr.dtype, arr.size, pinned))
        machine.bytes_up += arr.nbytes
        values[...] = arr

    def get(self, stream=None):
        _own_stream(stream).synchronize()
        machine.record("download", self.shape)
        machine.bytes_down += self._values.nbytes
        return _on_device(self).copy()


def empty(shape, dtype=float):
    values = np.empty(shape, dtype)
    values.reshape(-1).view(np.uint8)[:] = _GARBAGE
    return _allocate(values)


def zeros(shape, dtype=float):
    return _allocate(np.zeros(shape, dtype))


def full(shape, fill_value, dtype=None):
    return _allocate(np.full(shape, fill_value, dtype))


def matmul(a, b, /, out=None):
    product = _on_device(a) @ _on_device(b)
    if out is None:
        return _allocate(product)
    if (out.shape, out.dtype) != (product.shape, product.dtype):
        raise ValueError("out does not fit the product")
    _on_device(out)[...] = product
    return out


def ascontiguousarray(a, /):
    return a if _on_device(a).flags.c_contiguous else _allocate(_on_device(a).copy())


def rfft(a):
    machine.fft_shapes.add(a.shape)
    return _allocate(np.fft.rfft(_on_device(a)))


class RawModule:
    def __init__(self, *, code=None, options=()):
        if (code, options) != (source.source(), source.OPTIONS):
            raise ValueError("the emulator was built from another source")

    def get_function(self, name):
        if name not in machine.emulator.signatures:
            raise RuntimeError("CUDA_ERROR_NOT_FOUND: named symbol not found")
        return RawKernel(name)


class RawKernel:
    def __init__(self, name):
        self._name = name

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,) = grid
        (threads,) = block
        codes = machine.emulator.signatures[self._name]
        if not all(type(number) is int for number in (blocks, threads, shared_mem)):
            raise TypeError("launch sizes must be integers")
        threads_fit = 0 < blocks <= _MOST_BLOCKS and 0 < threads <= _MOST_THREADS
        if not (threads_fit and 0 <= shared_mem <= _MOST_SHARED_BYTES):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        if type(args) is not tuple or len(args) != len(codes):
            raise TypeError(f"{self._name} takes a tuple of {len(codes)} arguments")
        arrays = [self._checked(number, codes[number], value) for number, value in enumerate(args)]
        machine.record("launch", self._name)
        machine.emulator.launch(self._name, blocks, threads, shared_mem, arrays)
        machine.tamper(self._name, arrays)

    def _checked(self, number, code, value):
        """The bytes of an argument, which must have the type that `code` spells."""
        dtype = np.dtype(code.lstrip("*&"))
        if code.startswith(("*", "&")):
            values = _on_device(value)
        elif isinstance(value, np.generic):
            values = np.array([value])
        else:
            raise TypeError(f"argument {number} of {self._name} must be a NumPy scalar")
        if values.dtype != dtype or not values.flags.c_contiguous:
            raise TypeError(f"argument {number} of {self._name} must be contiguous {dtype}")
        return values.reshape(-1).view(np.uint8)


class Device:
    def __init__(self, device=None):
        self._gpu = device

    def use(self):
        if not 0 <= self._gpu < machine.gpus:
            raise RuntimeError("cudaErrorInvalidDevice: invalid device ordinal")
        machine.current.gpu = self._gpu

    mem_info = property(lambda self: (machine.memory - machine.used, machine.memory))


class Stream:
    def __init__(self, *, non_blocking=False):
        self._copying = []  # the pinned arrays that are under way, each with its checksum

    def use(self):
        machine.current.stream = self

    def synchronize(self):
        copying = self._copying
        self._copying = []
        if any(zlib.crc32(array) != checksum for array, checksum in copying):
            raise AssertionError("pinned memory was changed while the GPU was copying from it")


class MemoryPool:
    def free_bytes(self):
        return 0

    def free_all_blocks(self):
        machine.record("free")


def get_default_memory_pool():
    return MemoryPool()


class PinnedMemory:
    def __init__(self, size, /):
        if not machine.pins:
            raise RuntimeError("cudaErrorMemoryAllocation: out of memory")
        self._size = size


def PinnedMemoryPointer(mem, offset, /):
    machine.pinned.append(bytearray(mem._size - offset))
    return machine.pinned[-1]


def getDeviceCount():
    if not machine.gpus:
        raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return machine.gpus


def getDeviceProperties(device, /):
    return {"name": f"Emulated {device}".encode()}


def driverGetVersion():
    return 0


def runtimeGetVersion():
    return 0


def _module(name, members, **submodules):
    module = ModuleType(name)
    vars(module).update({member.__name__: member for member in members}, **submodules)
    return module


_runtime = [getDeviceCount, getDeviceProperties, driverGetVersion, runtimeGetVersion]
_arrays = [ndarray, empty, zeros, full, matmul, ascontiguousarray]
cupy = _module(
    "cupy",
    [*_arrays, RawModule, RawKernel, get_default_memory_pool],
    fft=_module("cupy.fft", [rfft]),
    cuda=_module(
        "cupy.cuda",
        [Device, Stream, MemoryPool, PinnedMemory, PinnedMemoryPointer],
        memory=_module("cupy.cuda.memory", [OutOfMemoryError]),
        runtime=_module("cupy.cuda.runtime", _runtime),
    ),
)
