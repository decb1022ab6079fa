"""Arrays seen as arrays of lanes.

`lanes(array)` hides the last axis, which must be contiguous with length LANES. Indexing the view
with all its other axes loads or stores lanes; with fewer it gives a smaller view. Indices are
neither checked nor wrapped.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
)

from mcsim.jit.lanes import LANES, LanesType, broadcast, to_lanes

# For annotations.
View: TypeAlias = Any

_CACHE_LINE = 64


def lane_array(*shape: int, dtype: Any = np.float64) -> np.ndarray:
    """An uninitialised array with a last axis of lanes, aligned so that no load straddles lines."""
    size = int(np.prod(shape)) * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(*shape, LANES)


class _ViewType(types.Type):
    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(name=f"lane_view({dtype}, {ndim})")

    def indexed(self, index: Any) -> Any:
        left = self.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        return _ViewType(self.dtype, left) if left else LanesType(self.dtype)


@register_model(_ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, fe_type: _ViewType) -> None:
        axes = types.UniTuple(types.intp, fe_type.ndim)
        members = [("data", types.voidptr), ("shape", axes), ("strides", axes)]
        super().__init__(manager, fe_type, members)


make_attribute_wrapper(_ViewType, "shape", "shape")


def _make_view(context: Any, builder: Any, kind: Any, data: Any, source: Any, axes: slice) -> Any:
    view = cgutils.create_struct_proxy(kind)(context, builder)
    view.data = builder.bitcast(data, cgutils.voidptr_t)
    view.shape = cgutils.pack_array(builder, cgutils.unpack_tuple(builder, source.shape)[axes])
    view.strides = cgutils.pack_array(builder, cgutils.unpack_tuple(builder, source.strides)[axes])
    return view._getvalue()


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    kind = _ViewType(array.dtype, array.ndim - 1)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        return _make_view(context, builder, kind, source.data, source, slice(-1))

    return kind(array), lower


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], _ViewType):
            return signature(args[0].indexed(args[1]), *args)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(types.none, *args) if isinstance(args[0], _ViewType) else None


def _locate(context: Any, builder: Any, sig: Any, args: Any) -> tuple[Any, Any]:
    view = cgutils.create_struct_proxy(sig.args[0])(context, builder, args[0])
    if isinstance(sig.args[1], types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, args[1]), sig.args[1], strict=True))
    else:
        indices = [(args[1], sig.args[1])]
    address = view.data
    for axis, (index, kind) in enumerate(indices):
        steps = context.cast(builder, index, kind, types.intp)
        offset = builder.mul(steps, builder.extract_value(view.strides, axis))
        address = builder.gep(address, [offset])
    return view, address


def _as_lanes_pointer(context: Any, builder: Any, address: Any, dtype: Any) -> Any:
    return builder.bitcast(address, context.get_value_type(LanesType(dtype)).as_pointer())


@lower_builtin(operator.getitem, _ViewType, types.Any)
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    view, address = _locate(context, builder, sig, args)
    result = sig.return_type
    if isinstance(result, _ViewType):
        return _make_view(context, builder, result, address, view, slice(-result.ndim, None))
    return builder.load(_as_lanes_pointer(context, builder, address, result.dtype), align=4)


@lower_builtin(operator.setitem, _ViewType, types.Any, types.Any)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    dtype = sig.args[0].dtype
    _, address = _locate(context, builder, sig, args)
    value = to_lanes(context, builder, args[2], sig.args[2], LanesType(dtype))
    builder.store(value, _as_lanes_pointer(context, builder, address, dtype), align=4)
    return context.get_dummy_value()


def _gather(context: Any, builder: Any, base: Any, offsets: Any, dtype: Any) -> Any:
    """Load from byte offsets, one lane at a time: many processors' gather is no faster."""
    vector = context.get_value_type(LanesType(dtype))
    base = builder.bitcast(base, cgutils.voidptr_t)
    result = vector(ir.Undefined)
    for lane in map(ir.IntType(32), range(LANES)):
        address = builder.gep(base, [builder.extract_element(offsets, lane)])
        element = builder.load(builder.bitcast(address, vector.element.as_pointer()))
        result = builder.insert_element(result, element, lane)
    return result


@intrinsic
def take(_: Any, array: Any, indices: Any) -> Any:
    """array[indices[lane]] in each lane, from a contiguous 1-D array."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        item_size = broadcast(builder, ir.IntType(64)(array.dtype.bitwidth // 8))
        return _gather(context, builder, source.data, builder.mul(args[1], item_size), array.dtype)

    return LanesType(array.dtype)(array, indices), lower


@intrinsic
def load_run(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES] of a contiguous 1-D array."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        address = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        return builder.load(_as_lanes_pointer(context, builder, address, array.dtype), align=4)

    return LanesType(array.dtype)(array, types.intp), lower


@intrinsic
def store_run(_: Any, array: Any, start: Any, values: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        address = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        builder.store(args[2], _as_lanes_pointer(context, builder, address, array.dtype), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, values), lower
