"""A numba compiler whose code raises wherever Python's integers might give something else.

They do not overflow, 2 ** -1 is not 0, and 1 // 0 is an error. The caller then gives that one
sequence to Python, which has the last word. Floats follow NumPy: log(0) is -inf and 0 / 0 is NaN.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import callconv, cgutils, compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

from mcsim.plugins.vectors import quick_where

_WITH_OVERFLOW = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_POWERS = (operator.pow, pow)
_INTEGER_LIMIT = 2.0**62

_INTEGER_DOUBTS: dict[Any, Any] = {
    **dict.fromkeys(_POWERS, lambda a, b: b < 0 or abs(float(a)) ** b > _INTEGER_LIMIT),
    **dict.fromkeys((operator.floordiv, operator.mod), lambda a, b: b == 0),
    operator.lshift: lambda a, b: b < 0 or abs(float(a)) * 2.0**b > _INTEGER_LIMIT or b > 62,
    operator.rshift: lambda a, b: not 0 <= b < 64,
}


def _is_no_integer(value: float) -> bool:
    return not abs(value) < _INTEGER_LIMIT


def _has_a_large_sum(values: Any) -> bool:
    total = 0.0
    for each in values:
        total += each
    return abs(total) > _INTEGER_LIMIT


class _Lower(lowering.Lower):
    _disable_sroa_like_opt = True  # every variable is then in `varmap`

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        self._check_arguments(op, [expr.lhs, expr.rhs], resty)
        return super().lower_binop(resty, expr, op)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        self._check_mask(value, index)
        return super().lower_getitem(resty, expr, value, index, signature)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        self._check_mask(target, index)
        return super().lower_setitem(target, index, value, signature)

    def _check_mask(self, array: Any, index: Any) -> None:
        kinds = [self.typeof(each.name) for each in (array, index)]
        if all(isinstance(k, types.Array) for k in kinds) and kinds[1].dtype == types.boolean:
            self._raise_on(lambda array, mask: len(array) != len(mask), [array, index], kinds)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        kind = self.typeof(expr.func.name)
        function = getattr(kind, "typing_key", None)
        if not callable(function):
            return super().lower_call(resty, expr)
        kinds = [types.unliteral(self.typeof(each.name)) for each in expr.args]
        if function is np.where and (where := quick_where(kinds, resty)):
            given = list(map(self._cast_var, expr.args, kinds))
            return self.context.compile_internal(self.builder, where, resty(*kinds), given)
        self._check_arguments(function, expr.args, resty)
        return super().lower_call(resty, expr)

    def _check_arguments(self, function: Any, arguments: list[Any], result: Any) -> None:
        if not isinstance(result, types.Integer):
            return
        kinds = [types.unliteral(self.typeof(each.name)) for each in arguments]
        kinds = [each.type if isinstance(each, types.Optional) else each for each in kinds]

        def loaded(kind: Any) -> list[Any]:
            return [self._cast_var(each, kind) for each in arguments]

        if kinds == [types.boolean] * 2 and function is operator.add:  # NumPy's sum of two is True
            self._raise_if(self.builder.and_(*loaded(types.boolean)))
        elif kinds == [types.float64] and (function in (int, round) or _is_math(function)):
            self._raise_on(_is_no_integer, arguments, kinds)
        elif function is sum and isinstance(kinds[0], types.List | types.UniTuple):
            self._raise_on(_has_a_large_sum, arguments[:1], kinds[:1])
        elif len(kinds) == 2 and all(isinstance(k, types.Integer | types.Boolean) for k in kinds):
            if function in _WITH_OVERFLOW and result.signed:
                operation = getattr(self.builder, f"{_WITH_OVERFLOW[function]}_with_overflow")
                self._raise_if(self.builder.extract_value(operation(*loaded(types.int64)), 1))
            elif function in _INTEGER_DOUBTS:
                self._raise_on(_INTEGER_DOUBTS[function], arguments, [types.int64] * 2)

    def _raise_on(self, doubt: Any, arguments: list[Any], kinds: list[Any]) -> None:
        given, signature = list(map(self._cast_var, arguments, kinds)), types.boolean(*kinds)
        self._raise_if(self.context.compile_internal(self.builder, doubt, signature, given))

    def _raise_if(self, condition: Any) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(ArithmeticError)

    def lower_normal_function(self, fndesc: Any) -> None:
        """numba does not free a function's arrays when it raises, and here that may be often."""
        super().lower_normal_function(fndesc)
        for block in list(self.function.blocks):
            end = block.terminator
            if isinstance(end, ir.Ret) and end.return_value != callconv.RETCODE_OK:
                self.builder.position_before(end)
                for name, place in self.varmap.items():
                    self.decref(self.typeof(name), self.builder.load(place))


def _is_math(function: Any) -> bool:
    return getattr(function, "__self__", None) is math


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "lowering_by_python_rules"
    lowering_class = _Lower


class PythonRules(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes[:] = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
