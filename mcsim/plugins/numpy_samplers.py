"""NumPy's own samplers, called from compiled code through their C interface.

numba has copies, but they take seconds to compile and are not all faithful: its Poisson sampler
truncates where NumPy's rounds down, and so gives 0 too often.
"""

import ctypes
import functools
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

COUNTS = ("binomial", "geometric", "logseries", "negative_binomial", "poisson", "zipf")

_LIBRARY = ctypes.CDLL(np.random._generator.__file__)
# numba's names for its members. The last, next_raw, is not used by samplers.
_BITGEN_T = ("state", *(f"fnptr_next_{each}" for each in ("uint64", "uint32", "double", "uint64")))
_ROOM_WORDS = 64  # NumPy's binomial_t has 17


@intrinsic
def new_room(_: Any) -> Any:
    """Where the binomial sampler keeps its set-up between draws, until the caller returns."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            room = builder.alloca(ir.IntType(64), _ROOM_WORDS)
        builder.store(ir.IntType(64)(0), room)  # its first word says whether it holds one
        return builder.bitcast(room, cgutils.voidptr_t)

    return types.voidptr(), lower


@functools.cache
def numpy_sampler(law: str, parameters: int) -> Any:
    """A function (rng, first, second, room) that draws one number, and checks nothing.

    Stored code finds the sampler by name, so each process must ask for it before loading any.
    """
    symbol, result = f"numpy_random_{law}", types.int64 if law in COUNTS else types.float64
    if found := getattr(_LIBRARY, f"random_{law}", None):
        llvmlite.binding.add_symbol(symbol, ctypes.cast(found, ctypes.c_void_p).value)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        rng, first, second, room = args
        bits = context.make_helper(builder, sig.args[0], rng).bit_generator
        bits = context.make_helper(builder, types.NumPyRandomBitGeneratorType(""), bits)
        own = [second, first, room] if law == "binomial" else [first, second][:parameters]
        members = cgutils.pack_array(builder, [getattr(bits, each) for each in _BITGEN_T])
        given = [cgutils.alloca_once_value(builder, members), *own]
        kind = ir.FunctionType(context.get_value_type(result), [each.type for each in given])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), given)

    @intrinsic
    def draw(_: Any, rng: Any, first: Any, second: Any, room: Any) -> Any:
        first = types.int64 if law == "binomial" else types.float64
        return (result(rng, first, types.float64, room), lower) if found else None

    return draw
