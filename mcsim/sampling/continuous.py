"""Normal and gamma variates."""

import math

import numpy as np

from mcsim.jit.compile import inline, kernel, subroutine
from mcsim.jit.elementary import exp_parts, log, log_and_gap, sine_and_cosine
from mcsim.jit.lanes import Lanes, any_lane, bits_of, fma, from_bits, splat, sqrt, where
from mcsim.jit.views import lanes
from mcsim.sampling.streams import (
    MAIN,
    Stream,
    advance_where,
    next_uniform,
    next_word,
    open_streams,
    to_uniform,
)

_MARGIN = 1e-9


@inline
def normal_pair(stream: Stream) -> tuple[Lanes, Lanes, Stream]:
    """Box and Muller's transform. It rejects nothing, so no lane waits for another."""
    u, stream = next_uniform(stream)
    word, stream = next_word(stream)
    radius = sqrt(-2.0 * log(u))
    # The upper bits give an angle within a quarter of the circle, the lowest two the quarter.
    sine, cosine = sine_and_cosine((to_uniform(word) - 0.5) * (math.pi / 2))
    radius, swap = from_bits(bits_of(radius) ^ word << 63), (word & 2) == 0
    return radius * where(swap, sine, cosine), radius * where(swap, cosine, sine), stream


@subroutine
def _passes_in_full(z: Lanes, y: Lanes, u: Lanes, d: float) -> Lanes:
    excess, cube = y * (3.0 + y * (3.0 + y)), (1.0 + y) * (1.0 + y) * (1.0 + y)
    return log(u) < 0.5 * z * z - d * log_and_gap(cube, excess)[1]


@inline
def _passes(pending: Lanes, z: Lanes, y: Lanes, u: Lanes, d: float) -> Lanes:
    """Marsaglia and Tsang's test, −log u > 3d·∫₀ʸ t³/(1 + t) dt, nearly always with no log.

    By convexity the integral is y⁴/4 times between 1/(1 + 0.8y) and (1 + 0.2y)/(1 + y), and
    −log u is 1 − u times between 2/(1 + u) and (1 + u)/2u. The margin is far above any rounding.
    """
    possible, quartic = pending & (y > -1.0), (0.375 * d) * ((y * y) * (y * y))
    passes = (1.0 - u) * (1.0 + y) - _MARGIN > quartic * (fma(y, 0.2, 1.0) * (1.0 + u))
    fails = fma(fma(-u, u, 1.0), fma(y, 0.8, 1.0), _MARGIN) < quartic * (4.0 * u)
    if any_lane(possible & ~(passes | fails)):
        passes = _passes_in_full(z, y, u, d)
    return possible & passes


@subroutine
def gamma_and_power(stream: Stream, shape: float) -> tuple[Lanes, Lanes, Stream]:
    """A gamma variate of unit scale as x·eʸ, since a tiny shape underflows.

    Marsaglia and Tsang (2000). A round tries both normals of a pair, so a second is rare.
    """
    d = (shape if shape >= 1 else shape + 1) - 1 / 3
    c = 1 / math.sqrt(9 * d)
    result = splat(0.0)
    pending = result == 0.0
    while any_lane(pending):
        z, spare, advanced = normal_pair(stream)
        for _ in range(2):
            u, advanced = next_uniform(advanced)
            stream = advance_where(pending, advanced, stream)
            y = c * z
            accepted = _passes(pending, z, y, u, d)
            result = where(accepted, d * ((1.0 + y) * (1.0 + y) * (1.0 + y)), result)
            pending = pending & ~accepted
            if not any_lane(pending):
                break
            z = spare
    if shape >= 1:
        return result, splat(0.0), stream
    u, stream = next_uniform(stream)
    return result, log(u) / shape, stream


@inline
def gamma(stream: Stream, shape: float) -> tuple[Lanes, Stream]:
    x, power, stream = gamma_and_power(stream, shape)
    return (x if shape >= 1 else x * exp_parts(power)[0]), stream


@inline
def beta(stream: Stream, a: float, b: float) -> tuple[Lanes, Stream]:
    x, x_power, stream = gamma_and_power(stream, a)
    y, y_power, stream = gamma_and_power(stream, b)
    return 1.0 / (1.0 + y / x * exp_parts(y_power - x_power)[0]), stream


@kernel
def fill_standard_normal(key: np.ndarray, first: int, out: np.ndarray) -> None:
    """`out` is [group, cell, lane]."""
    cells = out.shape[1]
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for cell in range(0, cells, 2):
            one, other, stream = normal_pair(stream)
            data[cell] = one
            if cell + 1 < cells:
                data[cell + 1] = other


@kernel
def shift_and_scale(
    out: np.ndarray, edges: np.ndarray, means: np.ndarray, roots: np.ndarray
) -> None:
    """z to mean + root·z, with a mean and a lower triangular root for each run between edges."""
    for group in range(len(out)):
        data = lanes(out[group])
        for run in range(len(means)):
            mean, root = means[run], roots[run]
            for i in range(len(mean) - 1, -1, -1):
                for k in range(edges[run], edges[run + 1]):
                    deviation = data[k, i] * root[i, i]
                    for j in range(i):
                        deviation = fma(data[k, j], root[i, j], deviation)
                    data[k, i] = deviation + mean[i]
