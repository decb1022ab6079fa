"""Numbers and vectors side by side. numba's general broadcasting costs more than a short draw."""

# numba compares the signature of an overload with that of the lambda it returns.
# ruff: noqa: ANN001, ANN202
# mypy: allow-untyped-defs

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload


def fits(value: Any, length: int) -> Any:
    """Whether it is a number, or a vector of this length."""


def item(value: Any, i: int) -> Any:
    """Of a vector, or the number itself."""


@overload(fits, jit_options={"forceinline": True})
def _fits(value, length):
    if isinstance(value, types.Array):
        return lambda value, length: len(value) == length
    return lambda value, length: True


@overload(item, jit_options={"forceinline": True, "boundscheck": False})
def _item(value, i):
    if isinstance(value, types.Array):
        return lambda value, i: value[np.uint64(i)]
    return lambda value, i: value


def is_vector(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1


def quick_where(kinds: list[Any], result: Any) -> Any:
    """`np.where` for arguments of these types, if they are the usual ones."""
    usual = (is_vector(each) or isinstance(each, types.Number) for each in kinds)
    if len(kinds) != 3 or not is_vector(kinds[0]) or not all(usual):
        return None
    dtype = result.dtype

    def where(condition, x, y):
        if not (fits(x, len(condition)) and fits(y, len(condition))):
            raise ValueError  # Python then broadcasts them, or says why not
        out = np.empty(len(condition), dtype)
        for i in range(len(out)):
            out[i] = item(x, i) if item(condition, i) else item(y, i)
        return out

    return where
