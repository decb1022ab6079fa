"""The decorators for compiled code, and a disk cache that cannot go stale.

numba's own cache watches only the file that defines a function, so it misses edits to callees,
and it cannot key on the jitted functions that a closure holds. Here an entry is keyed on the
source of every package that compiled code uses. A failure of the cache only costs a compilation.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize
from numba.core.compiler import CompileResult

Compiled = Callable[..., Any]

_COMPILED_PACKAGES = (
    "jit",
    "sampling",
    "formulas",
    "scenarios",
    "families",
    "statistics",
    "engine",
    "exact",
    "summary",
)

# No fastmath: infinities matter, and results must not depend on the processor. No runtime:
# kernels get their memory from the caller, which keeps reference counts out of the loops.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Compiled) -> Compiled:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _KernelCache(f"{function.__module__}.{function.__qualname__}")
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


def cache_folder() -> Path:
    variables = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    base = next(filter(None, map(os.environ.get, variables)), None)
    return (Path(base) if base else Path.home() / ".cache") / "mcsim"


def _source_digest() -> str:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {llvmlite.__version__}".encode())
    for name in _COMPILED_PACKAGES:
        for path in sorted((package / name).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Read at import, so that it describes the code that is loaded even if files are edited later.
_SOURCE_DIGEST = _source_digest()


class _KernelCache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, signature: Any, context: Any) -> Path:
        target = f"{signature} {context.codegen().magic_tuple()} {numba.config.BOUNDSCHECK}"
        suffix = hashlib.sha256(target.encode()).hexdigest()[:16]
        return cache_folder() / _SOURCE_DIGEST / f"{self._name}-{suffix}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            stored = self._path(sig, target_context).read_bytes()
            # The checksum inside the compressed stream keeps damaged code from being run.
            return CompileResult._rebuild(target_context, *pickle.loads(zlib.decompress(stored)))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError, RuntimeError):
            path = self._path(sig, cres.target_context)
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = path.with_name(f".{uuid.uuid4().hex}")
            try:
                temporary.write_bytes(zlib.compress(serialize.dumps(cres._reduce()), 1))
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)
