"""Formulas for a change of scale: the gamma mean, and the normal variance (shape 1/2)."""

from typing import NamedTuple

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
    inflated,
    power_from_renyi,
    skip_where,
)
from mcsim.formulas.tiers import Tier, grown, tiered, tiers_in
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


class Axis(NamedTuple):
    """Two scales, in units of the pooled one. As b = n1/N, they are 1 + (1 − b)·x and 1 − b·x."""

    x: Lanes
    per_left: Lanes
    per_right: Lanes
    b: float


@inline
def axis_of(x: Lanes, b: float) -> Axis:
    one = single(splat(1.0))
    return Axis(x, inflated(one, fma(x, 1 - b, 1.0)), inflated(one, fma(x, -b, 1.0)), b)


@inline
def lrt_inflation(axis: Axis) -> Lanes:
    """How far lrt can exceed Q, from y − log(1 + y) ≤ y²·(1 + 2/(1 + y))/6."""
    return fma(axis.per_left, (1 - axis.b) * (2 / 3), fma(axis.per_right, axis.b * (2 / 3), 1 / 3))


@inline
def tier_inflation(axis: Axis, tier: Tier) -> tuple[Lanes, Lanes]:
    """How far a tier's measures can exceed Q, before they are `grown`; and a shift's part of Q.

    A power divergence is Q times 2∫dt/Π(s + t) over t > 0, where s is each side's scale and the
    extrapolated one, 1 − (λ + b)·x. With P = 1/Πs, that is at most P^(2/3) ≤ (1 + 2P)/3, since
    Π(s + t) is least for equal s. It measures a shift in the extrapolated scale.
    """
    x, per_left, per_right, b = axis
    of_scale = of_shift = single(splat(0.0))
    if tier.low <= tier.high:
        room = minimum(fma(x, -(tier.low + b), 1.0), fma(x, -(tier.high + b), 1.0))
        of_shift = inflated(single(splat(1.0)), room)
        of_scale = fma(per_left * per_right * (2 / 3), of_shift, 1 / 3)
    if tier.wald:
        left, right = b * per_left, (1 - b) * per_right
        of_scale = maximum(of_scale, fma(left, per_left, right * per_right))
        of_shift = maximum(of_shift, left + right)
    return of_scale, of_shift


@tiered
@inline
def screen_scale(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length, shape, tiers = len(sizes) - 1, request.constants[0], tiers_in(request, bounds)
    per_total = 1.0 / before[length, 0]
    for k in range(1, length):
        n1, n2, per_w = sizes[k, 0], sizes[k, 1], sizes[k, 2]
        cross = difference_of_products(before[k, 0], n2, after[length - k, 0], splat(n1))
        scaled = single(cross * per_total)
        axis = axis_of(scaled * per_w, n1 * (1 / length))
        score = axis.x * scaled * shape
        bounds[k, LRT_CEILING] = score * lrt_inflation(axis)
        for i, tier in enumerate(tiers):
            if tier.used:
                inflation = tier_inflation(axis, tier)[0]
                inflation = maximum(inflation, 1.0) if tier.score else inflation
                bounds[k, CEILING + i] = grown(score * inflation, per_w, tier)


@inline
def _or_infinite(ceiling: Lanes) -> Lanes:
    """NaN is infinity times zero: a side without variance, or an extreme λ."""
    return where(ceiling >= 0.0, ceiling, np.inf)


@inline
def _over_axes(low: Axis, high: Axis, squares: Lanes, at: tuple[Lanes, Lanes], width: int) -> Lanes:
    """A ceiling on Σx²·f(x), for a convex f with these values at the extreme axes."""
    if width == 2:
        return fma(low.x * low.x, at[0], high.x * high.x * at[1])
    return squares * maximum(at[0], at[1])


@inline
def bound_normal(
    bounds: View,
    axes: tuple[Axis, Axis],
    squares: Lanes,
    shift: Lanes,
    w: float,
    tiers: tuple[Tier, ...],
    width: int,
) -> None:
    """Each measure is one for the scales, plus the squared shift over one of the scales met.

    `axes` are those with the least and the largest x, and `squares` is Σx² over all `width` of
    them. `shift` is measured in the pooled within-side scale.
    """
    low, high = axes
    scales = _over_axes(low, high, squares, (lrt_inflation(low), lrt_inflation(high)), width)
    bounds[LRT_CEILING] = _or_infinite(fma(scales, 0.5, shift) * w)
    for i, tier in enumerate(tiers):
        if tier.used:
            at_low, at_high = tier_inflation(low, tier), tier_inflation(high, tier)
            scales = _over_axes(low, high, squares, (at_low[0], at_high[0]), width)
            ceiling = fma(scales, 0.5, shift * maximum(at_low[1], at_high[1]))
            if tier.score:
                skewed = sqrt(squares) + abs(1 - 2 * low.b) * shift
                ceiling = maximum(ceiling, fma(skewed * skewed, 0.5, shift))
            bounds[CEILING + i] = grown(_or_infinite(ceiling * w), 1 / w, tier)
