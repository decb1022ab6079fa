"""Binomial, Poisson and hypergeometric variates whose parameters may differ in every lane.

Small means are drawn by inversion, the others by Stadlober's (1990) ratio of uniforms, whose one
hat function covers all three laws. Both are exact, and neither needs a table.
"""

import math
from typing import Any

import numpy as np

from mcsim.jit.compile import Compiled, inline, subroutine, variant
from mcsim.jit.elementary import exp_parts, log, log1p, log_and_gap, to_word
from mcsim.jit.lanes import (
    Lanes,
    any_lane,
    floor,
    maximum,
    minimum,
    polynomial,
    splat,
    sqrt,
    where,
)
from mcsim.jit.views import take
from mcsim.sampling.streams import Stream, advance_where, next_uniform

_INVERSION_BELOW = 30.0
_HAT_SLOPE, _HAT_OFFSET = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)

_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
_STIRLING_ERRORS = np.array(
    [
        math.log(math.factorial(x) * math.e ** (x + 1) / (x + 1) ** (x + 0.5) / math.tau**0.5)
        for x in range(16)
    ]
)


@inline
def _stirling_error(x: Lanes) -> Lanes:
    inverse = 1.0 / (x + 1.0)
    error = inverse * polynomial(inverse * inverse, _STIRLING_SERIES)
    small = (x >= 0.0) & (x < 16.0)
    if any_lane(small):
        return where(small, take(_STIRLING_ERRORS, to_word(where(small, x, 0.0))), error)
    return error


@subroutine
def _factorial_bend(x: Lanes, m: Lanes) -> Lanes:
    """log(x!/m!) − (x − m)·log(m + 1), which stays small where the factorials are huge."""
    excess = (x - m) / (m + 1.0)
    logarithm, gap = log_and_gap((x + 1.0) / (m + 1.0), excess)
    bend = (x - m - 0.5) * logarithm - (m + 1.0) * gap
    return bend + _stirling_error(x) - _stirling_error(m)


def _count_sampler(name: str, log_at_zero: Compiled, step: Compiled, bend: Compiled) -> Compiled:
    """A sampler for the law with p(x + 1)/p(x) = step(x, law).

    `bend(x, mode, law)` is log p(mode)/p(x) + (x − mode)·log(tilt), and returns that tilt too.
    """

    @subroutine
    @variant(name)
    def draw(
        stream: Stream, law: Any, mean: Lanes, variance: Lanes, mode: Lanes, most: Lanes
    ) -> tuple[Lanes, Stream]:
        result = splat(0.0)
        small = mean < _INVERSION_BELOW
        if any_lane(small):
            u, advanced = next_uniform(stream)
            stream = advance_where(small, advanced, stream)
            p, x = exp_parts(log_at_zero(law))[0], splat(0.0)
            searching = small
            while any_lane(searching):
                u -= p
                p *= step(x, law)
                # The floor on p ends the search if rounding has left u above the whole mass.
                searching = searching & (u > 0.0) & (p > 1e-60)
                x += 1.0
                result = where(searching, x, result)
        pending = ~small
        width = _HAT_SLOPE * sqrt(variance + 0.5) + _HAT_OFFSET
        while any_lane(pending):
            u, advanced = next_uniform(stream)
            v, advanced = next_uniform(advanced)
            stream = advance_where(pending, advanced, stream)
            x = floor(mean + 0.5 + width * (v - 0.5) / u)
            possible = pending & (x >= 0.0) & (x <= most)
            fall, tilt = bend(where(possible, x, mode), mode, law)
            accepted = possible & (2.0 * log(u) <= (x - mode) * log(tilt) - fall)
            result = where(accepted, x, result)
            pending = pending & ~accepted
        return result, stream

    return draw


@inline
def _poisson_at_zero(mean: Lanes) -> Lanes:
    return -mean


@inline
def _poisson_step(x: Lanes, mean: Lanes) -> Lanes:
    return mean / (x + 1.0)


@inline
def _poisson_bend(x: Lanes, mode: Lanes, mean: Lanes) -> tuple[Lanes, Lanes]:
    return _factorial_bend(x, mode), mean / (mode + 1.0)


_draw_poisson = _count_sampler("poisson", _poisson_at_zero, _poisson_step, _poisson_bend)


@inline
def poisson(stream: Stream, mean: Lanes) -> tuple[Lanes, Stream]:
    return _draw_poisson(stream, mean, mean, mean, floor(mean), splat(np.inf))


@inline
def _binomial_at_zero(law: Any) -> Lanes:
    trials, odds = law
    return -trials * log1p(odds)


@inline
def _binomial_step(x: Lanes, law: Any) -> Lanes:
    trials, odds = law
    return odds * (trials - x) / (x + 1.0)


@inline
def _binomial_bend(x: Lanes, mode: Lanes, law: Any) -> tuple[Lanes, Lanes]:
    trials, odds = law
    fall = _factorial_bend(x, mode) + _factorial_bend(trials - x, trials - mode)
    return fall, odds * (trials - mode + 1.0) / (mode + 1.0)


_draw_binomial = _count_sampler("binomial", _binomial_at_zero, _binomial_step, _binomial_bend)


@inline
def binomial(stream: Stream, trials: Lanes, theta: Lanes) -> tuple[Lanes, Stream]:
    p = minimum(theta, 1.0 - theta)
    mean, mode = trials * p, floor((trials + 1.0) * p)
    x, stream = _draw_binomial(stream, (trials, p / (1.0 - p)), mean, mean * (1 - p), mode, trials)
    return where(theta > 0.5, trials - x, x), stream


# The hypergeometric law is that of a corner x of a 2×2 table with margins few ≤ many, whose
# opposite corner is rest + x.


@inline
def _hypergeometric_at_zero(law: Any) -> Lanes:
    few, many, rest = law
    total = few + many + rest
    bends = _factorial_bend(total - few, total) - _factorial_bend(rest, rest + few)
    return bends + few * log1p(-many / (total + 1.0))


@inline
def _hypergeometric_step(x: Lanes, law: Any) -> Lanes:
    few, many, rest = law
    return (few - x) * (many - x) / ((x + 1.0) * (rest + x + 1.0))


@inline
def _hypergeometric_bend(x: Lanes, mode: Lanes, law: Any) -> tuple[Lanes, Lanes]:
    few, many, rest = law
    fall = _factorial_bend(x, mode) + _factorial_bend(rest + x, rest + mode)
    fall += _factorial_bend(few - x, few - mode) + _factorial_bend(many - x, many - mode)
    return fall, (few - mode + 1.0) * (many - mode + 1.0) / ((mode + 1.0) * (rest + mode + 1.0))


_draw_hypergeometric = _count_sampler(
    "hypergeometric", _hypergeometric_at_zero, _hypergeometric_step, _hypergeometric_bend
)


@inline
def hypergeometric(stream: Stream, draws: Lanes, good: Lanes, total: Lanes) -> tuple[Lanes, Stream]:
    """The good items among `draws` taken without replacement from `total`."""
    taken, marked = minimum(draws, total - draws), minimum(good, total - good)
    few, many = minimum(taken, marked), maximum(taken, marked)
    size = maximum(total, 2.0)
    mean = few * many / size
    variance = mean * (size - few) * (size - many) / (size * (size - 1.0))
    mode = floor((few + 1.0) * (many + 1.0) / (total + 2.0))
    law = (few, many, total - few - many)
    x, stream = _draw_hypergeometric(stream, law, mean, variance, mode, few)
    x = where(marked < good, taken - x, x)
    return where(taken < draws, good - x, x), stream
