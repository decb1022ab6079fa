"""Formulas for a change of scale: the gamma mean, and the normal variance (shape 1/2)."""

from typing import Any, NamedTuple

import numpy as np

from mcsim.formulas.contract import (
    CEILING,
    LRT,
    LRT_CEILING,
    POWER,
    SCORE,
    WALD,
    Request,
    folded,
    growth_rate,
    inflated,
    power_from_renyi,
    skip_where,
)
from mcsim.jit.compile import inline
from mcsim.jit.elementary import difference_of_products, log_and_gap
from mcsim.jit.lanes import Lanes, fma, maximum, minimum, single, splat, sqrt, where
from mcsim.jit.views import View


class Comparison(NamedTuple):
    """Of two scales whose ratio is t = 1 + surplus/base."""

    excess: Lanes  # t − 1
    logarithm: Lanes
    gap: Lanes
    surplus: Lanes
    base: Lanes
    per_base: Lanes


@inline
def _cross(s1: Lanes, s2: Lanes, n1: Lanes, n2: Lanes) -> Lanes:
    """s1·n2 − s2·n1; 0 within the rounding of the sums, so that a constant series gives 0."""
    cross = difference_of_products(s1, n2, s2, n1)
    return where(abs(cross) <= (n1 + n2) * 2.0**-53 * (s2 * n1), 0.0, cross)


@inline
def compare_scales(s1: Lanes, s2: Lanes, n1: Lanes, n2: Lanes) -> tuple[Comparison, Comparison]:
    """s1/n1 against s2/n2, and the reverse."""
    cross, left, right = _cross(s1, s2, n1, n2), s1 * n2, s2 * n1
    per_left, per_right = 1.0 / left, 1.0 / right
    excess, back = cross * per_right, -cross * per_left
    logarithm, gap = log_and_gap(left * per_right, excess)
    back_gap = where(abs(excess) < 1.0, -excess * back - gap, back + logarithm)
    return (
        Comparison(excess, logarithm, gap, cross, right, per_right),
        Comparison(back, -logarithm, back_gap, -cross, left, per_left),
    )


@inline
def room_left(scales: Comparison, order: float) -> Lanes:
    """1 − order·(t − 1), which must be positive for a finite divergence.

    It is formed before dividing, so that whole numbers land exactly on that edge.
    """
    return fma(scales.surplus, -order, scales.base) * scales.per_base


@inline
def scale_renyi(scales: Comparison, order: float) -> Lanes:
    """The argument of `power_from_renyi` for two exponential laws."""
    if order == 0:
        return scales.gap
    room = room_left(scales, order)
    logarithm, gap = log_and_gap(room, -order * scales.excess)
    # Gaps do not cancel for close scales, nor logs for distant ones.
    close = gap * (1 / order) + scales.gap
    distant = -logarithm * (1 / order) - scales.logarithm
    value = where(abs(scales.excess) < 1.0, close, distant)
    return where(room > 0.0, value * (1 / (order + 1)), np.inf)


@inline
def measure_scale(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    shape, s1, s2, n = request.constants[0], left[0], right[0], n1 + n2
    cross, w = _cross(s1, s2, n1, n2), n1 * n2 / n
    per_left, per_right = 1.0 / (n1 * (s1 + s2)), 1.0 / (n2 * (s1 + s2))
    left_gap = log_and_gap(s1 * n * per_left, cross * per_left)[1]
    right_gap = log_and_gap(s2 * n * per_right, -cross * per_right)[1]
    out[LRT] = 2 * shape * (n1 * left_gap + n2 * right_gap)
    out[SCORE] = shape * n * (cross * per_left) * (cross * per_right)
    if request.wald or len(request.lambdas):
        forward, backward = compare_scales(s1, s2, n1, n2)
        spread = n1 * backward.excess * backward.excess + n2 * forward.excess * forward.excess
        out[WALD] = shape * w * spread / n
        for i, lambda_ in enumerate(request.lambdas):
            order, swapped = folded(lambda_)
            renyi = shape * scale_renyi(backward if swapped else forward, order)
            out[POWER + i] = 2.0 * w * power_from_renyi(renyi, order)
    skip_where((s1 == 0.0) | (s2 == 0.0), out)


@inline
def scale_inflation(x: Lanes, b: float, request: Request) -> tuple[Lanes, Lanes, Lanes]:
    """How far lrt, and the other measures, can exceed Q; and the largest ratio of scales met.

    x is the difference of the scales over the pooled one, which is the unit here, and b = n1/N.
    A power divergence is Q times 2∫dt/Π(s + t) over t > 0, where s is each side's scale and the
    extrapolated one, 1 − (λ + b)·x. With P = 1/Πs, that is at most P^(2/3) ≤ (1 + 2P)/3, since
    Π(s + t) is least for equal s. For lrt, y − log(1 + y) ≤ y²·(1 + 2/(1 + y))/6.
    """
    one = single(splat(1.0))
    left, right = inflated(one, 1.0 + (1 - b) * x), inflated(one, 1.0 - b * x)
    lrt = (1.0 + 2.0 * ((1 - b) * left + b * right)) * (1 / 3)
    others, largest = one, maximum(left, right)
    if request.wald:
        others = maximum(others, b * left * left + (1 - b) * right * right)
    if len(request.lambdas):
        low, high = request.lambdas[0] + b, request.lambdas[len(request.lambdas) - 1] + b
        beyond = inflated(one, minimum(1.0 - low * x, 1.0 - high * x))
        others = maximum(others, (1.0 + 2.0 * left * right * beyond) * (1 / 3))
        largest = maximum(largest, beyond)
    return lrt, others, largest


@inline
def screen_scale(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length, shape, growth = len(sizes) - 1, request.constants[0], growth_rate(request)
    per_total = 1.0 / before[length, 0]
    for k in range(1, length):
        n1, n2, per_w = sizes[k, 0], sizes[k, 1], sizes[k, 2]
        cross = difference_of_products(before[k, 0], n2, after[length - k, 0], splat(n1))
        x = single(cross * per_total) * per_w
        score = x * x * (shape / per_w)
        lrt, others, _ = scale_inflation(x, n1 / length, request)
        bounds[k, LRT_CEILING] = score * lrt
        bounds[k, CEILING] = inflated(score * others, 1.0 - (growth * per_w) * score * others)


@inline
def bound_normal(
    bounds: View,
    squares: Lanes,
    shift: Lanes,
    inflation: Any,
    b: float,
    per_w: float,
    request: Request,
) -> None:
    """Each measure is one for the scales, plus the squared shift over one of the scales met.

    `squares` is Σx² over the axes, and `shift` is measured in the pooled within-side scale.
    """
    lrt, others, largest = inflation
    scale_part, shift_part = squares * (0.5 / per_w), shift * (1 / per_w)
    lrt_ceiling, ceiling = scale_part * lrt + shift_part, scale_part * others + shift_part * largest
    if request.score:
        skewed = sqrt(squares) + abs(1 - 2 * b) * shift
        ceiling = maximum(ceiling, shift_part + skewed * skewed * (0.5 / per_w))
    # NaN is infinity times zero: a side without variance, or an extreme λ.
    ceiling = where(ceiling >= 0.0, ceiling, np.inf)
    bounds[LRT_CEILING] = where(lrt_ceiling >= 0.0, lrt_ceiling, np.inf)
    bounds[CEILING] = inflated(ceiling, 1.0 - (growth_rate(request) * per_w) * ceiling)
