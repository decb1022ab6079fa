"""What NumPy's `Generator` does and numba's does not, so that plug-ins compile as written.

A generator is given its parameters as arrays, while numba's samplers take one number for each and
do not check it. The draws are NumPy's, number for number.
"""

# numba compares the signature of an overload with that of the lambda it returns.
# ruff: noqa: ANN001, ANN202
# mypy: allow-untyped-defs

import math
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, overload_method, register_jitable

from mcsim.plugins.inlined_generator import InlinedType, is_absent
from mcsim.plugins.inlined_laws import INLINED
from mcsim.plugins.numpy_samplers import COUNTS, new_room, numpy_sampler
from mcsim.plugins.vectors import fits, item

_TINY = math.ulp(0.0)
_ANY, _POSITIVE, _NOT_NEGATIVE = (-math.inf, math.inf), (_TINY, math.inf), (0.0, math.inf)
_LOCATION_AND_SCALE = {"loc": (_ANY, 0.0), "scale": (_NOT_NEGATIVE, 1.0)}

# For each law, NumPy's parameters: the ranges that it surely allows, and any defaults.
_LAWS: dict[str, dict[str, tuple[Any, ...]]] = {
    "beta": {"a": (_POSITIVE,), "b": (_POSITIVE,)},
    "binomial": {"n": ((0.0, 9e18),), "p": ((0.0, 1.0),)},
    "chisquare": {"df": (_POSITIVE,)},
    "exponential": {"scale": (_NOT_NEGATIVE, 1.0)},
    "f": {"dfnum": (_POSITIVE,), "dfden": (_POSITIVE,)},
    "gamma": {"shape": (_NOT_NEGATIVE,), "scale": (_NOT_NEGATIVE, 1.0)},
    "geometric": {"p": ((_TINY, 1.0),)},
    "gumbel": _LOCATION_AND_SCALE,
    "laplace": _LOCATION_AND_SCALE,
    "logistic": _LOCATION_AND_SCALE,
    "lognormal": {"mean": (_ANY, 0.0), "sigma": (_NOT_NEGATIVE, 1.0)},
    "logseries": {"p": ((0.0, math.nextafter(1, 0)),)},
    "negative_binomial": {"n": ((_TINY, 1e9),), "p": ((1e-9, 1.0),)},
    "noncentral_chisquare": {"df": (_POSITIVE,), "nonc": (_NOT_NEGATIVE,)},
    "normal": _LOCATION_AND_SCALE,
    "pareto": {"a": (_POSITIVE,)},
    "poisson": {"lam": ((0.0, 9e18), 1.0)},
    "power": {"a": (_POSITIVE,)},
    "rayleigh": {"scale": (_NOT_NEGATIVE, 1.0)},
    "standard_gamma": {"shape": (_NOT_NEGATIVE,)},
    "standard_t": {"df": (_POSITIVE,)},
    "uniform": {"low": (_ANY, 0.0), "high": (_ANY, 1.0)},
    "vonmises": {"mu": (_ANY,), "kappa": (_NOT_NEGATIVE,)},
    "wald": {"mean": (_POSITIVE,), "scale": (_POSITIVE,)},
    "weibull": {"a": (_NOT_NEGATIVE,)},
    "zipf": {"a": ((math.nextafter(1, 2), math.inf),)},
}
_SAMPLERS = {law: numpy_sampler(law, len(parameters)) for law, parameters in _LAWS.items()}
_binomial = _SAMPLERS["binomial"]


def _adapted(function: Any, law: str, **changes: Any) -> Any:
    """A copy for one law. It is named after it, since the linker goes by names."""
    code = function.__code__.replace(**changes)
    copy = FunctionType(code, function.__globals__, None, None, function.__closure__)
    copy.__qualname__ += law
    return copy


def _one_draw(law: str) -> Any:
    """A function (rng, first, second, room) that checks the parameters."""
    draw = INLINED.get(law, _SAMPLERS[law])
    first, second = [*(each[0] for each in _LAWS[law].values()), _ANY][:2]

    def checked(rng, a, b, room):
        if not (first[0] <= a <= first[1] and second[0] <= b <= second[1]):
            raise ValueError  # Python then says which, and where
        return draw(rng, a, b, room)

    return register_jitable(forceinline=True)(_adapted(checked, law))


def _shape(size: Any, first: Any, second: Any) -> Any:
    """`size`, or if that is None, what the parameters' shapes broadcast to."""


@overload(_shape)
def _compiled_shape(size, first, second):
    if is_absent(size):
        return lambda size, first, second: np.broadcast_shapes(first, second)
    return lambda size, first, second: size


def _sampler(law: str, first: Any, second: Any, size: Any) -> Any:
    """A function (rng, first, second, size) for arguments of these types."""
    draw, dtype = _one_draw(law), np.int64 if law in COUNTS else np.float64

    def of_numbers(rng, a, b, size):
        out = np.empty(size, dtype)
        cells, room = out.flat, new_room()
        for i in range(out.size):
            cells[i] = draw(rng, a, b, room)
        return out

    def of_arrays(rng, a, b, size):
        out, room = np.empty(_shape(size, np.shape(a), np.shape(b)), dtype), new_room()
        firsts, seconds = np.broadcast_to(a, out.shape), np.broadcast_to(b, out.shape)
        for index in np.ndindex(out.shape):
            out[index] = draw(rng, firsts[index], seconds[index], room)
        return out

    def of_vectors(rng, a, b, size):
        """The usual case, without the cost of general broadcasting."""
        out = np.empty(max(np.size(a), np.size(b)) if size is None else size, dtype)
        if not (fits(a, len(out)) and fits(b, len(out))):
            raise ValueError  # Python then broadcasts them, or says why not
        room = new_room()
        for i in range(len(out)):
            out[i] = draw(rng, item(a, i), item(b, i), room)
        return out

    def of_one(rng, a, b, size):
        return draw(rng, a, b, new_room())

    ranks = {each.ndim for each in (first, second) if isinstance(each, types.Array)}
    if not ranks:
        chosen = of_one if is_absent(size) else of_numbers
    elif ranks == {1} and (is_absent(size) or isinstance(size, types.Integer)):
        chosen = of_vectors
    else:
        chosen = of_arrays
    return register_jitable(_adapted(chosen, law))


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
    if trials < 0 or not (probs.min() >= 0 and probs.max() <= 1 and probs[:-1].sum() < 1 + 1e-13):
        raise ValueError
    left, room = 1.0, new_room()
    for j in range(len(probs) - 1):
        if trials > 0:
            out[j] = _binomial(rng, trials, probs[j] / left, room)
            trials, left = trials - out[j], left - probs[j]
    out[-1] = trials


@overload_method(InlinedType, "multinomial")
def _multinomial(rng, n, pvals, size=None):
    def draw(rng, n, pvals, size=None):
        probs = np.asarray(pvals, np.float64)
        shape = _shape(size, np.shape(n), probs.shape[:-1])
        trials = np.broadcast_to(np.asarray(n), shape)
        out = np.zeros((*trials.shape, probs.shape[-1]), np.int64)
        rows = np.broadcast_to(probs, out.shape)
        for index in np.ndindex(trials.shape):
            _share_out(rng, trials[index], rows[index], out[index])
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
