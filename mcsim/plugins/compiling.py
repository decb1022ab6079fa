"""Compiling a user's function once: the result, or numba's refusal, is kept on disk."""

import contextlib
import hashlib
import re
import sys
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry
from numba.extending import intrinsic

from mcsim.jit.cache import KernelCache
from mcsim.plugins.decorators import Plugin
from mcsim.plugins.fingerprint import Reach, global_names, is_users, operands
from mcsim.plugins.python_rules import PythonRules
from mcsim.plugins.syntax import with_nested

# What gave the results that are filed under a former fingerprint.
_FORMER_OPTIONS: dict[str, Any] = {"nogil": True, "boundscheck": True, "error_model": "numpy"}
_OPTIONS = _FORMER_OPTIONS | {"pipeline_class": PythonRules}
_OWN_SOURCE = hashlib.sha256(
    b"".join(each.read_bytes() for each in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


@intrinsic
def borrowed(_: Any, values: Any) -> Any:
    """A tuple's arrays without their reference counts, which cost as much as a short sequence.

    Python must keep them alive meanwhile.
    """

    def strip(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, numba.types.BaseTuple):
            for i, each in enumerate(kind):
                item = strip(context, builder, each, builder.extract_value(value, i))
                value = builder.insert_value(value, item, i)
            return value
        if isinstance(kind, numba.types.Array | numba.types.NumPyRandomGeneratorType):
            fields = context.make_helper(builder, kind, value)
            fields.meminfo = fields.meminfo.type(None)
            return fields._getvalue()
        context.nrt.incref(builder, kind, value)
        return value

    return values(values), lambda context, builder, _, args: strip(context, builder, values, *args)


def compile_loop(
    function: FunctionType,
    build: Callable[[Any], Any],
    example: tuple[Any, ...],
    *,
    former: bool,
) -> Any:
    """`build(jitted function)` compiled for such arguments, or else the reason as text."""
    try:
        signature = tuple(map(numba.typeof, example))
    except (ValueError, numba.NumbaError):
        return "it does not know the type of a default argument"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        reach = Reach(function)
        if not former and any(operands(f.__code__, "PUSH_EXC_INFO") for f in reach.functions):
            return "its try and with statements would not catch what Python's do"
        key = _cache_key(reach, former)
        loop = build(_Copier(key, reach, former).jitted(function))
        loop.targetctx.refresh()  # loaded code needs numba's runtime, and the key its extensions
        cache = loop._cache = _PluginCache(build, _digest(key, _extensions()))
        refusal = cache.refusal_path(signature, loop.targetctx, reach)
        with contextlib.suppress(OSError, ValueError, TypeError):
            return Path(refusal).read_text("utf-8")  # type: ignore[arg-type]
        try:
            loop.compile(signature)
        except Exception as error:
            reason = _reason(error, reach)
            if refusal and not isinstance(error, MemoryError | OSError):
                _write_quietly(refusal, reason)
            return reason
        return loop


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _cache_key(reach: Reach, former: bool) -> str:
    """Beyond the fingerprint: what leaves the meaning alone but changes the instructions."""
    libraries = sorted({"numpy", *reach.libraries})
    versions = [getattr(sys.modules.get(name), "__version__", None) for name in libraries]
    return _digest(reach.fingerprint, reach.jit_options, versions, former, _OWN_SOURCE)


def _extensions() -> list[str]:
    """`numba.extending.overload` supplies code that no function refers to."""
    supplied = (getattr(each, "_overload_func", None) for each in builtin_registry.functions)
    foreign = [
        each for each in supplied if each and not _home(each).startswith(("numba.", "mcsim."))
    ]
    return sorted({_cache_key(Reach(each), False) for each in foreign})


def _home(function: Any) -> str:
    return getattr(function, "__globals__", {}).get("__name__") or "numba."


class _PluginCache(KernelCache):
    def __init__(self, build: Callable[[Any], Any], key: str) -> None:
        super().__init__(build)
        self._key = key

    def _path(self, signature: Any, context: Any) -> Path:
        path = super()._path(signature, context)
        return path.with_name(f"plugin-{_digest(path.name, self._key)}")

    def refusal_path(self, signature: Any, context: Any, reach: Reach) -> Path | None:
        """A refusal quotes a line, so it is also keyed on where the code stands."""
        codes = [one for each in reach.functions for one in with_nested(each.__code__)]
        places = [(each.co_filename, list(each.co_lines())) for each in codes]
        with contextlib.suppress(RuntimeError):  # no home folder
            return self._path(signature, context).with_suffix(f".{_digest(places)}.refused")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):  # a user's constant may not pickle
            super().save_overload(sig, cres)


def _write_quietly(path: Path, text: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_name(f".{uuid.uuid4().hex}")
        temporary.write_text(text, "utf-8")
        temporary.replace(path)


class _Copier:
    """Jitted copies of a function and of the user's helpers that it calls.

    Each is named after the key: the linker takes symbols of one name for one function, and stored
    code comes from many processes. Each belongs to this module, which can always be imported.
    """

    def __init__(self, key: str, reach: Reach, former: bool) -> None:
        self._key, self._own, self._former = key, reach.functions, former
        self._names = sorted({name for each in self._own for name in _attributes(each)})
        self._copies: dict[int, Any] = {}

    def jitted(self, function: FunctionType, model: Dispatcher | None = None) -> Any:
        if id(model or function) in self._copies:
            return self._copies[id(model or function)]
        scope: dict[str, Any] = {"__name__": __name__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        copy.__qualname__ = f"{copy.__name__}_{self._key}_{len(self._copies)}"
        options = _FORMER_OPTIONS if self._former else _OPTIONS
        if model:  # which Python, too, would run as its author compiled it
            options = {**model.targetoptions, "locals": model.locals}
        result = self._copies[id(model or function)] = numba.jit(**options)(copy)
        for name in sorted(global_names(function)):
            scope[name] = self._copy(function.__globals__[name])
        for new, old in zip(cells, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not yet assigned
                new.cell_contents = self._copy(old.cell_contents)
        if model and not model._can_compile:
            with contextlib.suppress(Exception):
                for signature in model.nopython_signatures:
                    result.compile(signature)
                result.disable_compile()
        return result

    def _copy(self, value: Any) -> Any:
        if isinstance(value, Dispatcher) and value.py_func in self._own:
            return self.jitted(value.py_func, value)
        function = value.function if isinstance(value, Plugin) else value
        if isinstance(function, FunctionType) and function in self._own and not self._former:
            return value if _is_overloaded(function) else self.jitted(function)
        if isinstance(value, ModuleType) and is_users(value):
            if id(value) not in self._copies:
                module = self._copies[id(value)] = ModuleType(value.__name__)
                used = [name for name in self._names if name in vars(value)]
                vars(module).update({name: self._copy(vars(value)[name]) for name in used})
            return self._copies[id(value)]
        if type(value) is tuple:
            return tuple(map(self._copy, value))
        # numba holds a large array by its address, and would see later changes to it.
        return value.copy("K") if isinstance(value, np.ndarray) else value


def _attributes(function: FunctionType) -> list[str]:
    return [name for each in with_nested(function.__code__) for name in each.co_names]


def _is_overloaded(function: FunctionType) -> bool:
    return any(each is function for each, _ in builtin_registry.globals)


_REASONS = [
    (r"Untyped global name '(\w+)'", "it does not know the value {}"),
    (r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", "it lacks {1}.{0}"),
    (r"Unknown attribute '(\w+)' of type NumPyRandomGenerator", "it lacks Generator.{}"),
    (r"unsupported NumPy function '([\w.]+)'", "it lacks {}"),
    (r"Unknown attribute '(\w+)' of type (.+)", "it lacks .{} of {}"),
    (r"with_(?:one|two)(\w+) at", "its Generator.{} does not take these arguments"),
    (r"Generator_(\w+) at", "its Generator.{} takes one number for each parameter, not these"),
    (r"found for signature:\s+>>> (.+)", "it lacks {}"),
    (r"unsupported opcode \(IMPORT_NAME", "it allows no import inside a function"),
]


def _reason(error: Exception, reach: Reach) -> str:
    """One line out of numba's pages."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    found = ((re.search(pattern, text), wording) for pattern, wording in _REASONS)
    lines = (each.strip() for each in text.splitlines() if not each.startswith("Failed in"))
    first = next(filter(None, lines), type(error).__name__)
    reason = next((wording.format(*match.groups()) for match, wording in found if match), first)
    files = {each.__code__.co_filename for each in reach.functions}
    for file, line in re.findall(r'(?:at |File ")([^"\n]+?)(?: \(|", line )(\d+)', text):
        if own := [each for each in files if Path(each).absolute() == Path(file).resolve()]:
            return f"{own[0]}, line {line}: {reason[:200]}"
    return reason[:200]
