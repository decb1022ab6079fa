"""Lanes of words stored in arrays of smaller integers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mcsim.jit.lanes import LANES


@intrinsic
def store_narrowed(_: Any, array: Any, start: Any, words: Any) -> Any:
    """array[start : start + LANES] = words, in a contiguous 1-D array of integers or flags."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(array.dtype), LANES)
        address = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        builder.store(
            builder.trunc(args[2], vector), builder.bitcast(address, vector.as_pointer()), 1
        )
        return context.get_dummy_value()

    return types.none(array, types.intp, words), lower
