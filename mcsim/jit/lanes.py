"""A numba type for LANES numbers side by side, one for each replicate.

Arithmetic on it is SIMD by construction, on any processor, and reads like scalar code. Scalars
are broadcast. Comparisons give masks, for `where` and `any_lane`. The element is float64,
float32 or uint64. Nothing here mixes lanes, so results do not depend on LANES.

`where`, `any_lane`, `maximum`, `minimum`, `fma`, `sqrt` and `floor` also take plain numbers, so one
formula can serve LANES replicates and a single long sequence.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16

# For annotations: the type exists only inside compiled code.
Lanes: TypeAlias = Any


class LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


REALS, SINGLES = LanesType(types.float64), LanesType(types.float32)
WORDS, MASK = LanesType(types.uint64), LanesType(types.boolean)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, fe_type: LanesType) -> None:
        element = manager.lookup(fe_type.dtype).get_value_type()
        super().__init__(manager, fe_type, ir.VectorType(element, LANES))


def broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def to_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if given == wanted:
        return value
    if not isinstance(wanted, LanesType):
        return context.cast(builder, value, given, wanted)
    return broadcast(builder, context.cast(builder, value, given, wanted.dtype))


def _common_type(*given: Any) -> LanesType | None:
    """The one lane type among operands that are otherwise scalars."""
    vectors = {each for each in given if not isinstance(each, types.Number | types.Boolean)}
    found = vectors.pop() if len(vectors) == 1 else None
    return found if isinstance(found, LanesType) else None


def _operands(context: Any, builder: Any, given: Any, values: Any, common: Any) -> list[Any]:
    return [to_lanes(context, builder, v, t, common) for v, t in zip(values, given, strict=True)]


def _call_llvm(builder: Any, name: str, *operands: Any) -> Any:
    vector = operands[0].type
    function_type = ir.FunctionType(vector, [vector] * len(operands))
    is_vector = isinstance(vector, ir.VectorType)
    kind = f"v{LANES}{vector.element.intrinsic_name}" if is_vector else vector.intrinsic_name
    full_name = f"llvm.{name}.{kind}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, full_name), operands
    )


def _define(function: Any, emit: Callable[..., Any], arity: int, result: Any = None) -> None:
    """Teach numba a Python operator on lanes; `emit(builder, is_float, *operands)` lowers it."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            common = _common_type(*args)
            return signature(result or common, *args) if common else None

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        common: Any = _common_type(*sig.args)
        operands = _operands(context, builder, sig.args, args, common)
        return emit(builder, isinstance(common.dtype, types.Float), *operands)

    mixed = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for operand_types in mixed if arity == 2 else [(LanesType,)]:
        lower_builtin(function, *operand_types)(lower)


def _define_arithmetic(name: str, on_floats: str, on_words: str) -> None:
    def emit(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
        return getattr(builder, on_floats if is_float else on_words)(a, b)

    for prefix in ("", "i"):
        _define(getattr(operator, f"__{prefix}{name}__"), emit, 2)


def _define_comparison(function: Any, symbol: str) -> None:
    def emit(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
        return (builder.fcmp_ordered if is_float else builder.icmp_unsigned)(symbol, a, b)

    _define(function, emit, 2, MASK)


_define_arithmetic("add", "fadd", "add")
_define_arithmetic("sub", "fsub", "sub")
_define_arithmetic("mul", "fmul", "mul")
_define_arithmetic("truediv", "fdiv", "")
_define_arithmetic("and", "", "and_")
_define_arithmetic("or", "", "or_")
_define_arithmetic("xor", "", "xor")
_define_arithmetic("lshift", "", "shl")
_define_arithmetic("rshift", "", "lshr")
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_comparison(operator.eq, "==")
_define(operator.neg, lambda builder, _, a: builder.fneg(a), 1)
_define(operator.invert, lambda builder, _, a: builder.xor(a, a.type([-1] * LANES)), 1)
_define(abs, lambda builder, _, a: _call_llvm(builder, "fabs", a), 1)


def _elementwise(emit: Callable[..., Any], *given: Any, result: Any = None) -> Any:
    plain = all(isinstance(each, types.Number) for each in given)
    common = types.float64 if plain else _common_type(*given)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return emit(builder, *_operands(context, builder, sig.args, args, common))

    return ((result or common)(*given), lower) if common else None


def _conversion(instruction: str, given: Any, result: LanesType) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return getattr(builder, instruction)(args[0], context.get_value_type(result))

    return result(given), lower


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """The scalar in every lane."""
    result = WORDS if isinstance(scalar, types.Integer) else LanesType(scalar)
    return result(scalar), lambda c, b, sig, args: to_lanes(c, b, args[0], sig.args[0], result)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return WORDS(), lambda context, *_: context.get_value_type(WORDS)(list(range(LANES)))


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    result = _common_type(yes, no) or (REALS if mask == MASK else types.float64)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.select(args[0], *_operands(context, builder, sig.args[1:], args[1:], result))

    return result(mask, yes, no), lower


@intrinsic
def mask_bits(_: Any, mask: Any) -> Any:
    """The mask as an integer, lane 0 in the lowest bit."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(mask), lower


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(LANES)) if mask == MASK else args[0]
        return cgutils.is_true(builder, bits)

    return types.boolean(mask), lower


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of two floats; `a` if either is NaN."""
    return _elementwise(lambda ir_, x, y: ir_.select(ir_.fcmp_ordered(">", y, x), y, x), a, b)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller of two floats; `a` if either is NaN."""
    return _elementwise(lambda ir_, x, y: ir_.select(ir_.fcmp_ordered("<", y, x), y, x), a, b)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _elementwise(lambda builder, *xs: _call_llvm(builder, "fma", *xs), a, b, c)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _elementwise(lambda builder, x: _call_llvm(builder, "sqrt", x), a)


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _elementwise(lambda builder, x: _call_llvm(builder, "floor", x), a)


@intrinsic
def count_ones(_: Any, a: Any) -> Any:
    return _elementwise(lambda builder, x: _call_llvm(builder, "ctpop", x), a)


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[i]·xⁱ by Estrin's scheme, whose dependency chain is short."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        power = args[0]
        terms = [broadcast(builder, c) for c in cgutils.unpack_tuple(builder, args[1])]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [_call_llvm(builder, "fma", high, power, low) for low, high in pairs] + odd_one
            power = builder.fmul(power, power)
        return terms[0]

    return x(x, coefficients), lower


@intrinsic
def bits_of(_: Any, reals: Any) -> Any:
    return _conversion("bitcast", reals, WORDS)


@intrinsic
def from_bits(_: Any, words: Any) -> Any:
    return _conversion("bitcast", words, REALS)


@intrinsic
def single(_: Any, reals: Any) -> Any:
    """Rounded to float32, which halves the work where a few digits are enough."""
    return _conversion("fptrunc", reals, SINGLES)


@intrinsic
def double(_: Any, singles: Any) -> Any:
    return _conversion("fpext", singles, REALS)
