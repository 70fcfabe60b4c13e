"""The ways in which CPU code is compiled.

Python calls only a `kernel`. The other decorators are for functions that compiled code calls.
"""

from collections.abc import Callable
from typing import Any

import numba

from gputrack.kernels.cpu.cache import add_cache

# The compiler may fuse a multiplication with an addition, but may not reorder a sum: a value must
# not depend on where in a batch it was computed.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Such a function cannot be called from Python, and counts no references to its arrays.
_PRIVATE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and cache it if any folder can be written."""
    compiled = numba.njit(**_OPTIONS)(function)
    add_cache(compiled)
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It must neither allocate nor return an array."""
    return numba.njit(**_PRIVATE, **_OPTIONS)(function)


def fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a `helper` that becomes part of its caller, so that calling it costs nothing."""
    return numba.njit(forceinline=True, **_PRIVATE, **_OPTIONS)(function)


def allocator(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that kernels call, and that may allocate and return arrays."""
    return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Paste a small function into each caller, before Numba works out the types."""
    return numba.njit(inline="always", **_OPTIONS)(function)
