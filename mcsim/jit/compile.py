"""The decorators for compiled code."""

from collections.abc import Callable
from typing import Any

import numba

from mcsim.jit.cache import KernelCache

Compiled = Callable[..., Any]


# No fastmath: infinities matter, and results must not depend on the processor. No runtime:
# kernels get their memory from the caller, which keeps reference counts out of the loops.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Compiled) -> Compiled:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def inline(function: Compiled) -> Compiled:
    """Compile a piece of a kernel, to be inlined into it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def subroutine(function: Compiled) -> Compiled:
    """Compile a piece of a kernel that is too large to inline at every call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def unchecked(function: Any) -> Compiled:
    """A kernel that has been called, without the check of its arguments' types.

    Checking nested tuples takes microseconds with the GIL held, and so limits how many cores help.
    """
    compiled = list(function.overloads.values())
    return compiled[0].entry_point if len(compiled) == 1 else function


def variant(name: str) -> Callable[[Compiled], Compiled]:
    """Name a closure after what it holds: cache entries and symbols both go by name."""

    def rename(function: Compiled) -> Compiled:
        function.__qualname__ = function.__name__ = f"{function.__name__}_{name}"
        return function

    return rename
