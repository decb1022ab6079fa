"""The decorators for compiled code."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mcsim.garbage import without_collection
from mcsim.jit.cache import KernelCache
from mcsim.jit.lanes import any_lane, fma, lane_numbers, splat, where
from mcsim.jit.pieces import PieceCompiler
from mcsim.jit.support import needing_numba
from mcsim.jit.views import lane_array, lanes, take

Compiled = Callable[..., Any]


# No fastmath: infinities matter, and results must not depend on the processor. No runtime:
# kernels get their memory from the caller, which keeps reference counts out of the loops.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PIECE = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": PieceCompiler}


def kernel(function: Compiled) -> Compiled:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache, compile_for = KernelCache(function), dispatcher.compile

    @without_collection()
    def compile_or_explain(signature: Any) -> Any:
        try:
            return compile_for(signature)
        except Exception:
            _try_the_compiler()
            raise

    dispatcher.compile = compile_or_explain
    return dispatcher


def _try_the_compiler() -> None:
    """If not even this compiles, the fault is numba's and not the kernel's or a plug-in's."""

    def probe(array: np.ndarray) -> bool:
        view = lanes(array)
        view[0] = where(view[0] > 0.0, fma(view[0], 2.0, splat(1.0)), 0.0)
        return any_lane(view[0] == take(array[0], lane_numbers()))

    with needing_numba():
        numba.njit(**_OPTIONS)(probe)(lane_array(1))


def inline(function: Compiled) -> Compiled:
    """Compile a piece of a kernel, to be inlined into it."""
    return numba.njit(forceinline=True, **_PIECE)(function)


def subroutine(function: Compiled) -> Compiled:
    """Compile a piece of a kernel that is too large to inline at every call."""
    return numba.njit(**_PIECE)(function)


def unchecked(function: Any) -> Compiled:
    """A kernel that has been called, without the check of its arguments' types.

    Checking nested tuples takes microseconds with the GIL held, and so limits how many cores help.
    """
    compiled = list(function.overloads.values())
    return getattr(compiled[0], "entry_point", function) if len(compiled) == 1 else function


def variant(name: str) -> Callable[[Compiled], Compiled]:
    """Name a closure after what it holds: cache entries and symbols both go by name."""

    def rename(function: Compiled) -> Compiled:
        function.__qualname__ = function.__name__ = f"{function.__name__}_{name}"
        return function

    return rename
