"""The ways in which CPU code is compiled."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# No reassociation: a value must not depend on where in a batch it was computed.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


class _QuickCache(FunctionCache):
    """Loads machine code without first loading the compiler, which is a third of start-up."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and cache it if any folder can be written."""
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        # The shortcut leans on Numba's insides, so only on the release it was tested with.
        if numba.version_info.short == (0, 68):
            compiled._cache = _QuickCache(function)
        else:
            compiled.enable_caching()
    except RuntimeError:
        pass
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It allocates nothing, so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**options, **_OPTIONS)(function)


allocator = numba.njit(**_OPTIONS)
