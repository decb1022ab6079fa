"""A disk cache of kernels that cannot go stale.

numba's own cache watches only the file that defines a function, so it misses edits to callees,
and it cannot key on the jitted functions that a closure holds. Here an entry is keyed on all the
code and constants that the kernel reaches. A failure of the cache only costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import types
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np


def cache_folder() -> Path:
    variables = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    base = next(filter(None, map(os.environ.get, variables)), None)
    return (Path(base) if base else Path.home() / ".cache") / "mcsim"


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


# What turns code into instructions. Read at import, so that it describes what is loaded.
_TOOLCHAIN = _digest(
    (sys.version, numba.__version__, llvmlite.__version__),
    [
        Path(__file__).with_name(name).read_bytes()
        for name in ("compile.py", "lanes.py", "pieces.py", "views.py")
    ],
)


def _describe(value: Any, names: frozenset[str] = frozenset()) -> Any:
    """All of a value that compiled code can depend on, when it asks for these attributes."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    if isinstance(value, types.ModuleType):
        own = vars(value) if value.__name__.startswith("mcsim.") else {}
        return value.__name__, [_describe(own[name]) for name in sorted(names) if name in own]
    if isinstance(value, types.FunctionType):
        return _describe_function(value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, value.co_varnames, _describe(value.co_consts)
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, tuple | numba.types.BaseTuple):
        fields = getattr(value, "_fields", None) or getattr(value, "fields", None)
        return fields, [_describe(each) for each in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return repr(value), getattr(value, "_fields", None)


def _names(code: types.CodeType) -> frozenset[str]:
    nested = (_names(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return frozenset(code.co_names).union(*nested)


@functools.cache
def _describe_function(function: types.FunctionType) -> str:
    """Kernels do not recurse, so this ends."""
    if function.__module__.startswith(("numba.", "numpy", "mcsim.jit.lanes", "mcsim.jit.views")):
        return f"{function.__module__}.{function.__qualname__}"
    names, scope = _names(function.__code__), function.__globals__
    reached = [scope[name] for name in sorted(names) if name in scope]
    reached += [cell.cell_contents for cell in function.__closure__ or ()]
    own = _describe((function.__code__, function.__defaults__))
    return _digest(function.__qualname__, own, [_describe(each, names) for each in reached])


class KernelCache:
    """It takes the place of a dispatcher's own. numba's internals are imported where they are
    used, so that kernels are still compiled if a release moves them.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def flush(self) -> None:
        """numba asks for it; no entry is ever stale."""

    def _path(self, signature: Any, context: Any) -> Path:
        function = self._function
        target = (context.codegen().magic_tuple(), numba.config.BOUNDSCHECK)
        key = _digest(_describe(function), str(signature), _describe(tuple(signature)), target)
        return cache_folder() / _TOOLCHAIN / f"{function.__module__}.{function.__name__}-{key}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            stored = self._path(sig, target_context).read_bytes()
            # The checksum inside the compressed stream keeps damaged code from being run.
            return CompileResult._rebuild(target_context, *pickle.loads(zlib.decompress(stored)))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core import serialize

            if cres.library.has_dynamic_globals:
                return
            path = self._path(sig, cres.target_context)
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = path.with_name(f".{uuid.uuid4().hex}")
            try:
                temporary.write_bytes(zlib.compress(serialize.dumps(cres._reduce()), 1))
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)
