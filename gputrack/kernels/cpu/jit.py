"""The ways in which CPU code is compiled."""

from collections.abc import Callable
from typing import Any

import numba

from gputrack.kernels.cpu.cache import add_cache

# No reassociation: a value must not depend on where in a batch it was computed.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_PRIVATE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and cache it if any folder can be written."""
    compiled = numba.njit(**_OPTIONS)(function)
    add_cache(compiled)
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It allocates nothing, so counts no references."""
    return numba.njit(**_PRIVATE, **_OPTIONS)(function)


def fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that becomes part of its caller, as passing its arguments would cost too much."""
    return numba.njit(forceinline=True, **_PRIVATE, **_OPTIONS)(function)


allocator = numba.njit(**_OPTIONS)
inlined = numba.njit(inline="always", **_OPTIONS)  # for helpers that cost less than a call
