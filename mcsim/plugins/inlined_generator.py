"""NumPy's SFC64 generator, with its commonest draws inlined into compiled plug-ins.

numba fetches each word through a function pointer, and branches on a normal's sign. These
versions give the same numbers several times faster. The other methods stay numba's.
"""

# numba compares the signature of an overload with that of the lambda it returns.
# ruff: noqa: ANN001, ANN202
# mypy: allow-untyped-defs

import ctypes
from typing import Any

import numpy as np
from numba import types
from numba.extending import (
    intrinsic,
    overload_method,
    register_jitable,
    register_model,
    typeof_impl,
)
from numba.np.random.distributions import ki_double, random_standard_normal, wi_double
from numba.np.random.generator_core import NumPyRandomGeneratorTypeModel
from numpy.random.bit_generator import ISeedSequence

_WORD = np.uint64


class _NoSeeds(ISeedSequence):
    """It cannot spawn, since children would not be the replicate's own."""

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return np.zeros(n_words, dtype)


class InlinedGenerator(np.random.Generator):
    """Writing to `words` seeds it: four of state, then one for a spare half word and its flag."""

    def __init__(self) -> None:
        super().__init__(bits := np.random.SFC64(_NoSeeds()))  # type: ignore[arg-type]
        memory = (ctypes.c_uint64 * 5).from_address(bits.ctypes.state_address)
        self.words = np.ctypeslib.as_array(memory)
        assert (self.words[:4] == bits.state["state"]["state"]).all()


class InlinedType(types.NumPyRandomGeneratorType):
    def __init__(self) -> None:
        super().__init__("")
        self.name = "Generator"


_INLINED, _ORDINARY = InlinedType(), types.NumPyRandomGeneratorType("")
register_model(InlinedType)(NumPyRandomGeneratorTypeModel)
typeof_impl.register(InlinedGenerator)(lambda *_: _INLINED)


@intrinsic
def ordinary(_: Any, rng: Any) -> Any:
    """The same generator, with numba's own methods."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        context.nrt.incref(builder, rng, args[0])
        return args[0]

    return _ORDINARY(rng), lower


@intrinsic
def _state_address(_: Any, rng: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        bits = context.make_helper(builder, rng, args[0]).bit_generator
        address = context.make_helper(builder, types.NumPyRandomBitGeneratorType(""), bits).state
        return builder.inttoptr(address, context.get_value_type(sig.return_type))

    return types.CPointer(types.uint64)(rng), lower


@register_jitable(forceinline=True)
def _step(state: Any) -> Any:
    """The next word, and the state after it (Doty-Humphrey's SFC64)."""
    a, b, c, count = state
    word = a + b + count
    turned = c << _WORD(24) | c >> _WORD(40)
    return word, (b ^ b >> _WORD(11), c + (c << _WORD(3)), turned + word, count + _WORD(1))


@register_jitable(forceinline=True)
def _uniform(rng: Any, state: Any) -> Any:
    word, state = _step(state)
    return np.int64(word >> _WORD(11)) * 2.0**-53, state


@register_jitable(forceinline=True)
def _normal(rng: Any, state: Any) -> Any:
    """The ziggurat's usual case; numba's sampler takes the other 1.5% from the same word on."""
    word, after = _step(state)
    layer, size = word & _WORD(255), word >> _WORD(9) & _WORD(2**52 - 1)
    if size < ki_double[layer]:
        sign = 1 - np.int64(word >> _WORD(7) & _WORD(2))
        return sign * np.int64(size) * wi_double[layer], after
    _save(rng, state)
    return random_standard_normal(rng.bit_generator), _load(rng)


@register_jitable(forceinline=True)
def _load(rng: Any) -> Any:
    words = _state_address(rng)
    return words[0], words[1], words[2], words[3]


@register_jitable(forceinline=True)
def _save(rng: Any, state: Any) -> None:
    words = _state_address(rng)
    words[0], words[1], words[2], words[3] = state


def is_absent(argument: Any) -> bool:
    return not isinstance(argument, types.Type) or isinstance(
        argument, types.Omitted | types.NoneType
    )


def _sampler(draw: Any, size: Any) -> Any:
    """A function (rng, size) that draws one number, or an array of that size."""

    def one(rng: Any, size: Any) -> Any:
        value, state = draw(rng, _load(rng))
        _save(rng, state)
        return value

    def several(rng: Any, size: Any) -> Any:
        out, state = np.empty(size), _load(rng)
        cells = out.flat
        for i in range(out.size):
            cells[i], state = draw(rng, state)
        _save(rng, state)
        return out

    chosen = one if is_absent(size) else several
    # The linker takes functions of one name for one function.
    chosen.__qualname__ += draw.__name__
    return register_jitable(chosen)


@overload_method(InlinedType, "random")
def _random(rng, size=None, dtype=np.float64):
    if not is_absent(dtype):
        return lambda rng, size=None, dtype=np.float64: ordinary(rng).random(size, dtype)
    uniform = _sampler(_uniform, size)
    return lambda rng, size=None, dtype=np.float64: uniform(rng, size)


@overload_method(InlinedType, "standard_normal")
def _standard_normal(rng, size=None, dtype=np.float64):
    if not is_absent(dtype):
        return lambda rng, size=None, dtype=np.float64: ordinary(rng).standard_normal(size, dtype)
    normal = _sampler(_normal, size)
    return lambda rng, size=None, dtype=np.float64: normal(rng, size)
