"""The autocorrelation of a sequence about its best fit with one change, in lanes or alone."""

from typing import NamedTuple

import numpy as np

from mcsim.jit.compile import inline
from mcsim.jit.lanes import Lanes, maximum, minimum, where
from mcsim.jit.views import View
from mcsim.procedures.noise import largest_correlation, long_run_factor

# Fitting the best change lowers a lag-1 correlation r by about (a + b·r)/K: these a and b were
# found by simulating AR(1) noise, for two levels and for two lines.
_BIAS = {False: (4.0, 10.0), True: (7.0, 17.0)}
# Keeps the ratio of two long-run variances finite when a fit is perfect.
_LEAST_SHARE = 1e-12
# Splits that tie must not be told apart by rounding.
_BETTER = 1 + 1e-12


class Design(NamedTuple):
    """What least squares needs, with a column for the k sections before a split and the rest."""

    weights: np.ndarray  # a section's mean is its weight times the level
    per_weight: np.ndarray  # 1/Σ weight²
    per_spread: np.ndarray  # 1/Σ (time − its mean)², or 0 where no slope is fitted
    bias: tuple[float, float]
    largest: float  # correlation that so many sections can show


def make_design(sizes: np.ndarray, *, trend: bool) -> Design:
    length = len(sizes)
    totals = np.array([np.cumsum(sizes)[:-1], np.cumsum(sizes[::-1])[-2::-1]]).T
    counts = np.array([np.arange(1.0, length), np.arange(length - 1.0, 0, -1)]).T
    per_weight, per_spread = np.zeros((2, length, 2))
    per_weight[1:] = 1 / totals
    np.divide(12.0 * trend, counts**3 - counts, out=per_spread[1:], where=counts > 1)
    a, b = _BIAS[trend]
    largest = largest_correlation(length)
    return Design(np.sqrt(sizes), per_weight, per_spread, (a / length, b / length), largest)


def normal_scores(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis: the order that sorts it, and the normal quantile of each mid-rank."""
    from scipy.special import ndtri

    length, order = data.shape[-1], data.argsort(axis=-1, kind="stable")
    ranked, ranks = np.take_along_axis(data, order, -1), np.arange(length)
    rises = np.ones((*data.shape[:-1], length + 1), bool)
    rises[..., 1:-1] = ranked[..., 1:] > ranked[..., :-1]
    first = np.maximum.accumulate(np.where(rises[..., :-1], ranks, 0), axis=-1)
    last = np.minimum.accumulate(np.where(rises[..., 1:], ranks, length)[..., ::-1], axis=-1)
    quantiles = ndtri(np.arange(1, 2 * length) / (2 * length))
    scores = np.empty(data.shape)
    np.put_along_axis(scores, order, quantiles[first + last[..., ::-1]], -1)
    return order, scores


@inline
def fit_dependence(series: View, design: Design) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The residuals' partial correlations at lags 1 and 2; their long-run variance over the
    series' variance; and the split. Negative correlations are taken to leave that variance alone.
    """
    length, weights = len(design.weights), design.weights
    zero = series[0] * 0.0
    total = moment = squares = zero
    for k in range(length):
        total, moment = total + series[k] * weights[k], moment + series[k] * k
        squares = squares + series[k] * series[k]
    best, split, level0, level1, slope0, slope1 = zero - 1.0, zero, zero, zero, zero, zero
    sum0 = moment0 = zero
    for k in range(1, length):
        sum0, moment0 = sum0 + series[k - 1] * weights[k - 1], moment0 + series[k - 1] * (k - 1)
        sum1, middle0, middle1 = total - sum0, (k - 1) / 2, (length + k - 1) / 2
        cross0, cross1 = moment0 - sum0 * middle0, moment - moment0 - sum1 * middle1
        mean0, mean1 = sum0 * design.per_weight[k, 0], sum1 * design.per_weight[k, 1]
        rise0, rise1 = cross0 * design.per_spread[k, 0], cross1 * design.per_spread[k, 1]
        explained = mean0 * sum0 + mean1 * sum1 + rise0 * cross0 + rise1 * cross1
        better = explained > best * _BETTER
        best, split = where(better, explained, best), where(better, zero + k, split)
        level0 = where(better, mean0 - rise0 * middle0, level0)
        level1 = where(better, mean1 - rise1 * middle1, level1)
        slope0, slope1 = where(better, rise0, slope0), where(better, rise1, slope1)
    previous = earlier = lag1 = lag2 = zero
    left = least = squares * _LEAST_SHARE + 1e-100
    for k in range(length):
        fit = where(split > k, level0 * weights[k] + slope0 * k, level1 * weights[k] + slope1 * k)
        residual = series[k] - fit
        left = left + residual * residual
        lag1, lag2 = lag1 + residual * previous, lag2 + residual * earlier
        previous, earlier = residual, previous
    r1, r2, (offset, rate), largest = lag1 / left, lag2 / left, design.bias, design.largest
    first = minimum(maximum(r1 + offset + rate * r1, -largest), largest)
    second = minimum(maximum((r2 - r1 * r1) / (1.0 - r1 * r1) + offset, 0.0), largest)
    factor = long_run_factor(maximum(first, 0.0)) * long_run_factor(second)
    return first, second, factor * left / (squares + least), split
