"""The commonest laws, number for number as NumPy draws them, but from the inlined generator.

Each is a function (rng, first, second, room), like those of `numpy_sampler`.
"""

import math
from typing import Any

from numba.extending import register_jitable

from mcsim.plugins.numpy_samplers import numpy_sampler

_numpy_gamma, _numpy_beta = numpy_sampler("standard_gamma", 1), numpy_sampler("beta", 2)


@register_jitable(forceinline=True, error_model="numpy")
def _normal(rng: Any, loc: float, scale: float, room: Any) -> float:
    return loc + scale * rng.standard_normal()


@register_jitable(forceinline=True, error_model="numpy")
def _uniform(rng: Any, low: float, high: float, room: Any) -> float:
    if not 0 <= high - low < math.inf:
        raise ValueError
    return low + (high - low) * rng.random()


@register_jitable(forceinline=True, error_model="numpy")
def _gamma(rng: Any, shape: float, scale: float, room: Any) -> float:
    """Marsaglia and Tsang's method."""
    if shape <= 1:
        return scale * _numpy_gamma(rng, shape, 0.0, room)
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        z = rng.standard_normal()
        root = 1 + spread * z
        if root <= 0:
            continue
        cube, square, u = root * root * root, z * z, rng.random()
        if u < 1 - 0.0331 * square * square:
            break
        if math.log(u) < square / 2 + centre * (1 - cube + math.log(cube)):
            break
    return scale * (centre * cube)


@register_jitable(forceinline=True, error_model="numpy")
def _beta(rng: Any, a: float, b: float, room: Any) -> float:
    if a <= 1 and b <= 1:
        return _numpy_beta(rng, a, b, room)
    first = _gamma(rng, a, 1.0, room)
    return first / (first + _gamma(rng, b, 1.0, room))


@register_jitable(forceinline=True, error_model="numpy")
def _standard_t(rng: Any, df: float, unused: float, room: Any) -> float:
    z = rng.standard_normal()
    return math.sqrt(df / 2) * z / math.sqrt(_gamma(rng, df / 2, 1.0, room))


INLINED = {
    "normal": _normal,
    "uniform": _uniform,
    "gamma": _gamma,
    "beta": _beta,
    "standard_t": _standard_t,
}
