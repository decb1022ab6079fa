"""The digest of bytecode under which results of format 1 are filed. It must never change."""

import contextlib
import hashlib
import inspect
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

from mcsim.plugins.fingerprint import is_users


def former_fingerprint(function: Any) -> str | None:
    """None where there can be no such results, since the digest cannot be taken."""
    digest = hashlib.sha256()
    try:
        for part in _parts(function, {}):
            digest.update(hashlib.sha256(part).digest())
    except Exception:
        return None
    return digest.hexdigest()[:12]


def _is_library_object(value: Any) -> bool:
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    return module is not None and module.__name__ != "__main__" and not is_users(module)


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    if callable(value):  # through numba's decorators, and mcsim's own
        value = getattr(value, "py_func", None) or inspect.unwrap(value, stop=inspect.isfunction)
    if callable(value) or inspect.ismodule(value):
        if id(value) in seen:
            return
        seen[id(value)] = value
    for child in _children(value):
        if isinstance(child, bytes):
            yield child
        else:
            yield from _parts(child, seen)


def _children(value: Any) -> list[Any]:
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return [repr(value).encode()]
    if isinstance(value, list | tuple):
        return [b"[", *value, b"]"]
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if inspect.ismodule(value):
        return _members(value) if is_users(value) else [value.__name__]
    if (inspect.isfunction(value) or inspect.isclass(value)) and _is_library_object(value):
        return [value.__module__, value.__qualname__]
    if inspect.isfunction(value):
        used = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]
    if inspect.isclass(value):
        return [*value.__bases__, *_members(value)]
    if hasattr(value, "__dict__") and not _is_library_object(type(value)):
        return [type(value), vars(value)]
    with contextlib.suppress(Exception):
        return [pickle.dumps(value, 4)]
    return [type(value).__qualname__]


def _members(owner: Any) -> list[Any]:
    return [
        (name, getattr(member, "fget", member))
        for name, member in sorted(vars(owner).items())
        if not name.startswith("__") or inspect.isfunction(member)
    ]


def _names(code: types.CodeType) -> list[str]:
    nested = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*code.co_names, *(name for each in nested for name in _names(each))]
