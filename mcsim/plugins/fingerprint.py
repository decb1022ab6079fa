"""A digest of what a plug-in computes, so that results of old and new code are never mixed.

It covers the function's syntax, and the values, functions and classes of the user's that it
reaches. A library's code counts by its name alone.
"""

import contextlib
import dataclasses
import dis
import enum
import functools
import hashlib
import importlib.util
import inspect
import itertools
import os
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mcsim.plugins.decorators import Plugin
from mcsim.plugins.syntax import FunctionNode, dotted_names, find_syntax, outline, with_nested

_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    str(Path(__file__).parent.parent),
)


def fingerprint(function: Any) -> str:
    return Reach(function).fingerprint


def is_users(module: Any) -> bool:
    return _is_users_file(str(getattr(module, "__file__", None) or ""))


def _is_users_file(file: str) -> bool:
    return bool(file) and not file.startswith(_LIBRARY_FOLDERS) and "site-packages" not in file


class Reach:
    """All that a function computes with."""

    def __init__(self, function: Any) -> None:
        self.functions: list[FunctionType] = []  # the user's
        self.without_source: list[str] = []  # those that count by their bytecode
        self.libraries: set[str] = set()
        self.jit_options: list[str] = []
        # An installed package that marks its own plug-ins is still the user's.
        scope = getattr(inspect.unwrap(function), "__globals__", {})
        marks = any(isinstance(each, Plugin) for each in list(scope.values()))
        self._package = _package_of(scope.get("__name__")) if marks else None
        self._digests: dict[int, tuple[bytes, Any]] = {}  # the value is held, so its id stays its
        self._open: list[Any] = []
        self.fingerprint = self._digest(function).hex()[:12]

    def _digest(self, value: Any) -> bytes:
        if (atom := _atom(value)) is not None:
            return hashlib.sha256(atom).digest()
        if id(value) not in self._digests:
            # What a value that contains itself finds there.
            self._digests[id(value)] = f"cycle {len(self._open)}".encode(), value
            self._open.append(value)
            parts = b"".join(map(self._digest, self._parts(value)))
            self._open.pop()
            self._digests[id(value)] = hashlib.sha256(b"(" + parts).digest(), value
        return self._digests[id(value)][0]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *(item for item in value.items() if not _is_documentation(item[0]))]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self._digest, value))]
        if isinstance(value, np.ndarray | np.generic):
            return _array_parts(value)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, ModuleType):
            return (
                _members(value) if self._is_own(value.__name__) else [self._named(value.__name__)]
            )
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        return self._object_parts(value)

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        own = module is None or name == "__main__" or is_users(module)
        return own or _package_of(name) == self._package

    def _named(self, module: str | None, name: str = "") -> str:
        """A library's public name for a thing, whichever private module holds it."""
        self.libraries.add(_package_of(module))
        first, *rest = (module or "").split(".")
        public = itertools.takewhile(lambda each: not each.startswith("_"), rest)
        return ".".join([first.lstrip("_"), *public, name])

    def _function_parts(self, function: FunctionType) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not yet assigned
                cells[name] = cell.cell_contents
        if not self._is_own(scope.get("__name__")):
            name = self._named(scope["__name__"], code.co_qualname)
            wrapped = getattr(function, "__wrapped__", None)
            return [name, wrapped or sorted(cells.items())]
        self.functions.append(function)
        if (node := find_syntax(code)) is None:
            self.without_source.append(function.__name__)
        return [
            outline(node) if node else code,
            function.__defaults__,
            sorted((function.__kwdefaults__ or {}).items()),
            sorted(cells.items()),
            sorted(dict(self._globals(function, node)).items()),
            _members(function),
            [_imported(name) for name in sorted(operands(code, "IMPORT_NAME"))],
        ]

    def _globals(
        self, function: FunctionType, node: FunctionNode | None
    ) -> Iterator[tuple[str, Any]]:
        """Of a module of the user's, only the attributes that are named."""
        loaded = global_names(function)
        for name, *attributes in dotted_names(node.body) if node else zip(loaded):
            if name in loaded:
                value = function.__globals__[name]
                for each in attributes:
                    is_own = isinstance(value, ModuleType) and self._is_own(value.__name__)
                    if not is_own or not hasattr(value, each):
                        break
                    name, value = f"{name}.{each}", getattr(value, each)
                yield name, value

    def _class_parts(self, kind: type) -> list[Any]:
        if not self._is_own(kind.__module__):
            return [self._named(kind.__module__, kind.__qualname__)]
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        return [
            kind.__bases__,
            [(each.name, each.default, each.default_factory) for each in fields],
            [member for member in _members(kind) if not self._is_generated(*member)],
        ]

    def _is_generated(self, name: str, member: Any) -> bool:
        """Python adds members to dataclasses, named tuples and enums, differently by version."""
        member = getattr(member, "__func__", member)
        if not name.startswith("_") or not isinstance(member, FunctionType):
            return name == "_abc_impl" or name[0] == name[-1] == "_"
        module = member.__globals__.get("__name__", "")
        made = "__create_fn__" in member.__code__.co_qualname or module.startswith("namedtuple_")
        return made or not self._is_own(module)

    def _object_parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, Plugin):
            return self._parts(value.function)
        if kind.__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            return self._jitted_parts(value)
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if inspect.isbuiltin(value):
            owner = None if isinstance(value.__self__, ModuleType) else value.__self__
            return [self._named(value.__module__, value.__qualname__), owner]
        if isinstance(value, np.ufunc):
            self.libraries.add("scipy")  # a ufunc does not say whose it is
            return ["ufunc", value.__name__]
        if isinstance(value, property | functools.cached_property):
            return [getattr(value, "fget", None) or getattr(value, "func", None)]
        if isinstance(value, enum.Enum):
            return [kind, value.name, value.value]
        if isinstance(value, os.PathLike):
            return ["path", os.fspath(value)]
        if kind.__module__.startswith("pandas") and hasattr(value, "axes"):
            return [kind.__name__, value.to_numpy(), [each.tolist() for each in value.axes]]
        if value is np.random.mtrand._rand:  # scipy's laws hold it, and it differs in each process
            return ["global generator"]
        if not self._is_own(kind.__module__) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        # Anything else is what would rebuild it, or failing that its attributes.
        with contextlib.suppress(Exception):
            if not isinstance(recipe := value.__reduce_ex__(4), str):
                return [list(each) if isinstance(each, Iterator) else each for each in recipe]
        return [kind, getattr(value, "__name__", None), dict(getattr(value, "__dict__", {}))]

    def _jitted_parts(self, jitted: Any) -> list[Any]:
        """numba's decorator adds nothing, unless it is told to alter the arithmetic."""
        options = getattr(jitted, "targetoptions", {})
        self.jit_options.append(repr(sorted(options.items())))
        declared = [] if getattr(jitted, "_can_compile", True) else jitted.nopython_signatures
        declared = getattr(jitted, "types", None) if getattr(jitted, "_frozen", 0) else declared
        altering = [options.get("fastmath"), getattr(jitted, "locals", None), declared]
        return [
            *self._parts(jitted.__wrapped__),
            *(each if isinstance(each, set) else str(each) for each in altering if each),
        ]


def _atom(value: Any) -> bytes | None:
    kind = type(value)
    if kind is bytes:
        return b"bytes " + value
    if value is None or value is Ellipsis or kind in (str, bool, int, float, complex):
        return f"{kind.__name__} {hex(value) if kind is int else ascii(value)}".encode()
    return None


def _array_parts(value: Any) -> list[Any]:
    array = np.asarray(value)
    mask = np.ma.getmaskarray(value) if np.ma.isMaskedArray(value) else None
    if array.dtype.hasobject or array.dtype.names:
        return ["array", array.dtype.names, array.tolist(), mask]
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    return ["array", array.dtype.str, array.shape, array.tobytes(), mask]


def _is_documentation(key: Any) -> bool:
    return isinstance(key, str) and key in ("__doc__", "__module__")


def _members(owner: Any) -> list[tuple[str, Any]]:
    return [
        (name, member)
        for name, member in sorted(vars(owner).items())
        if not name.startswith("__") or (inspect.isfunction(member) and "__annotate" not in name)
    ]


def _package_of(module: str | None) -> str:
    return (module or "").partition(".")[0]


def operands(code: CodeType, *operations: str) -> set[str]:
    instructions = (one for each in with_nested(code) for one in dis.get_instructions(each))
    return {each.argval for each in instructions if each.opname in operations}


def global_names(function: FunctionType) -> set[str]:
    return operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME") & function.__globals__.keys()


def _imported(name: str) -> ModuleType | None:
    """The module that a function imports as it runs, if it is the user's."""
    with contextlib.suppress(Exception):
        spec = importlib.util.find_spec(_package_of(name))
        if spec and spec.has_location and _is_users_file(spec.origin or ""):
            return importlib.import_module(name)
    return None
