"""What NumPy's `Generator` does and numba's does not, so that plug-ins compile as written.

A generator is given its parameters as arrays, while numba's samplers take one number for each and
do not check it. The draws are NumPy's, number for number.
"""

# numba compares the signature of an overload with that of the lambda it returns.
# ruff: noqa: ANN001, ANN202

import math
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, overload_method, register_jitable

from mcsim.plugins.inlined_generator import InlinedType, is_absent, ordinary

_TINY = math.ulp(0.0)
_ANY, _POSITIVE, _NOT_NEGATIVE = (-math.inf, math.inf), (_TINY, math.inf), (0.0, math.inf)
_LOCATION_AND_SCALE = {"loc": (_ANY, 0.0), "scale": (_NOT_NEGATIVE, 1.0)}

# For each law, NumPy's parameters: their ranges, and their defaults if they have any.
_LAWS: dict[str, dict[str, tuple[Any, ...]]] = {
    "beta": {"a": (_POSITIVE,), "b": (_POSITIVE,)},
    "binomial": {"n": (_NOT_NEGATIVE,), "p": ((0.0, 1.0),)},
    "chisquare": {"df": (_POSITIVE,)},
    "exponential": {"scale": (_NOT_NEGATIVE, 1.0)},
    "gamma": {"shape": (_NOT_NEGATIVE,), "scale": (_NOT_NEGATIVE, 1.0)},
    "geometric": {"p": ((_TINY, 1.0),)},
    "laplace": _LOCATION_AND_SCALE,
    "logistic": _LOCATION_AND_SCALE,
    "lognormal": {"mean": (_ANY, 0.0), "sigma": (_NOT_NEGATIVE, 1.0)},
    "negative_binomial": {"n": (_POSITIVE,), "p": ((_TINY, 1.0),)},
    "normal": _LOCATION_AND_SCALE,
    "pareto": {"a": (_POSITIVE,)},
    "poisson": {"lam": ((0.0, 9e18), 1.0)},
    "rayleigh": {"scale": (_NOT_NEGATIVE, 1.0)},
    "standard_t": {"df": (_POSITIVE,)},
    "uniform": {"low": (_ANY, 0.0), "high": (_ANY, 1.0)},
    "wald": {"mean": (_POSITIVE,), "scale": (_POSITIVE,)},
    "weibull": {"a": (_NOT_NEGATIVE,)},
}
_COUNTS = ("binomial", "geometric", "negative_binomial", "poisson")


def _adapted(function: Any, law: str, **changes: Any) -> Any:
    """A copy for one law. It is named after it, since the linker goes by names."""
    code = function.__code__.replace(**changes)
    copy = FunctionType(code, function.__globals__, None, None, function.__closure__)
    copy.__qualname__ += law
    return copy


def _one_draw(law: str) -> Any:
    """A function (rng, first, second) that checks the parameters; a law may use only the first."""
    if law == "normal":
        draw = lambda rng, a, b: a + b * rng.standard_normal()  # noqa: E731
    else:
        one, two = (
            (lambda rng, a, b: ordinary(rng).law(a)),
            lambda rng, a, b: ordinary(rng).law(a, b),
        )
        draw = _adapted(two if len(_LAWS[law]) == 2 else one, law, co_names=("ordinary", law))
    draw = register_jitable(forceinline=True)(draw)
    first, second = [*(each[0] for each in _LAWS[law].values()), _ANY][:2]

    def checked(rng, a, b):
        if not (first[0] <= a <= first[1] and second[0] <= b <= second[1]):
            raise ValueError  # Python then says which, and where
        return draw(rng, a, b)

    return register_jitable(forceinline=True)(_adapted(checked, law))


def _sampler(law: str, first: Any, second: Any, size: Any) -> Any:
    """A function (rng, first, second, size) for arguments of these types."""
    draw, dtype = _one_draw(law), np.int64 if law in _COUNTS else np.float64

    def of_numbers(rng, a, b, size):
        out = np.empty(size, dtype)
        cells = out.flat
        for i in range(out.size):
            cells[i] = draw(rng, a, b)
        return out

    def of_arrays(rng, a, b, size):
        shape = np.broadcast_shapes(np.shape(a), np.shape(b)) if size is None else size
        out = np.empty(shape, dtype)
        firsts, seconds = np.broadcast_to(a, out.shape), np.broadcast_to(b, out.shape)
        for index in np.ndindex(out.shape):
            out[index] = draw(rng, firsts[index], seconds[index])
        return out

    def of_vectors(rng, a, b, size):
        """The usual case, without the cost of general broadcasting."""
        lengths = _length(a), _length(b)
        out = np.empty(max(lengths) if size is None else size, dtype)
        if lengths[0] not in (1, len(out)) or lengths[1] not in (1, len(out)):
            raise ValueError
        for i in range(len(out)):
            out[i] = draw(rng, _item(a, i), _item(b, i))
        return out

    def of_one(rng, a, b, size):
        return draw(rng, a, b)

    ranks = {each.ndim for each in (first, second) if isinstance(each, types.Array)}
    if not ranks:
        chosen = of_one if is_absent(size) else of_numbers
    elif ranks == {1} and (is_absent(size) or isinstance(size, types.Integer)):
        chosen = of_vectors
    else:
        chosen = of_arrays
    return register_jitable(_adapted(chosen, law))


def _length(value: Any) -> Any:
    """Of a vector, or 1 for a number."""


def _item(value: Any, i: int) -> Any:
    """Of a vector, or the number itself."""


@overload(_length, jit_options={"forceinline": True})
def _compiled_length(value):
    return (lambda value: len(value)) if isinstance(value, types.Array) else lambda value: 1


@overload(_item, jit_options={"forceinline": True})
def _compiled_item(value, i):
    if isinstance(value, types.Array):
        return lambda value, i: value[min(i, len(value) - 1)]
    return lambda value, i: value


def _define(law: str) -> None:
    def with_signature(function: Any) -> Any:
        names = ("rng", *_LAWS[law], "size")
        others = function.__code__.co_varnames[len(names) :]
        copy = _adapted(function, law, co_varnames=(*names, *others))
        copy.__defaults__ = (*(each[1] for each in _LAWS[law].values() if len(each) > 1), None)
        return copy

    def with_one(rng, a, size):
        sample = _sampler(law, a, None, size)
        return with_signature(lambda rng, a, size: sample(rng, a, 0.0, size))

    def with_two(rng, a, b, size):
        sample = _sampler(law, a, b, size)
        return with_signature(lambda rng, a, b, size: sample(rng, a, b, size))

    overload_method(InlinedType, law)(
        with_signature(with_two if len(_LAWS[law]) == 2 else with_one)
    )


for _law in _LAWS:
    _define(_law)


@register_jitable
def _share_out(rng: Any, trials: int, probs: np.ndarray, out: np.ndarray) -> None:
    """One multinomial draw, as binomials of what is left."""
    if trials < 0 or probs.min() < 0 or not probs[:-1].sum() <= 1 + 1e-12:
        raise ValueError
    left = 1.0
    for j in range(len(probs) - 1):
        if trials > 0:
            out[j] = rng.binomial(trials, probs[j] / left)
            trials, left = trials - out[j], left - probs[j]
    out[-1] = trials


@overload_method(InlinedType, "multinomial")
def _multinomial(rng, n, pvals, size=None):
    def draw(rng, n, pvals, size=None):
        probs = np.asarray(pvals, np.float64)
        shape = np.broadcast_shapes(np.shape(n), probs.shape[:-1]) if size is None else size
        trials = np.broadcast_to(np.asarray(n), shape)
        out = np.zeros((*trials.shape, probs.shape[-1]), np.int64)
        rows = np.broadcast_to(probs, out.shape)
        for index in np.ndindex(trials.shape):
            _share_out(ordinary(rng), trials[index], rows[index], out[index])
        return out

    return draw


@overload_method(InlinedType, "choice")
def _choice(rng, a, size=None, replace=True, p=None):
    if not is_absent(replace):
        return None
    if isinstance(a, types.Integer):
        return lambda rng, a, size=None, replace=True, p=None: rng.choice(np.arange(a), size, p=p)

    def draw(rng, a, size=None, replace=True, p=None):
        values = np.asarray(a)
        if p is None:
            return values[rng.integers(0, len(values), size)]
        probs = np.asarray(p, np.float64)
        bounds = probs.cumsum()
        if len(probs) != len(values) or probs.min() < 0 or not abs(bounds[-1] - 1) < 1e-8:
            raise ValueError
        return values[np.searchsorted(bounds / bounds[-1], rng.random(size), side="right")]

    return draw
