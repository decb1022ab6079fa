"""A change in the mean, the covariance or both of several normal variables."""

from typing import Any

import numpy as np

from mcsim.families.base import Gaussian
from mcsim.formulas import gaussian, phi_laws
from mcsim.formulas.contract import (
    LRT,
    POWER,
    SCORE,
    WALD,
    Formulas,
    Request,
    folded,
    power_from_renyi,
    skip_where,
)
from mcsim.formulas.gaussian import accumulate_moments, scatter_column
from mcsim.formulas.matrices import eliminate_row, factorise, solve, whiten
from mcsim.formulas.phi import Phi
from mcsim.formulas.scales import axis_of, bound_normal
from mcsim.formulas.setting import Setting, Sides
from mcsim.formulas.tiers import tiered, tiers_in
from mcsim.jit.compile import Compiled, inline, variant
from mcsim.jit.elementary import log, log_and_gap
from mcsim.jit.lanes import Lanes, maximum, single, splat, sqrt, where
from mcsim.jit.views import View
from mcsim.parameters import Parameter, Values
from mcsim.values import refuse

# Work matrices. A side's EXCESS is the other side's covariance less its own, and its SHIFT the
# difference of the means; both end up whitened by the side's own FACTORS.
FACTORS, EXCESS, SHIFT = 0, 2, 4  # add 0 for the left side, 1 for the right
POOLED, SPARE, SPARE_VECTOR = 6, 7, 8


@inline
def _renyi(work: View, side: int, log_ratio: Lanes, order: float, width: int) -> Lanes:
    """The argument of `power_from_renyi`, against one side, whose covariance is now diagonal.

    That covariance less order·EXCESS is factorised with each pivot as a change from the side's
    own, so that the determinant keeps its digits however small the order.
    """
    factors, excess, shift, tilted = (
        work[FACTORS + side],
        work[EXCESS + side],
        work[SHIFT + side, 0],
        work[SPARE],
    )
    spread, distance, finite = splat(0.0), splat(0.0), log_ratio == log_ratio
    if order == 0:
        for i in range(width):
            spread += excess[i, i] * factors[i, i]
            distance += shift[i] * shift[i] * factors[i, i]
    else:
        determinant, growth = splat(1.0), splat(0.0)
        for i in range(width):
            for j in range(i + 1):
                tilted[i, j] = -order * excess[i, j]
            change = eliminate_row(tilted, i) * factors[i, i]
            finite = finite & (change > -1.0)
            determinant, growth = determinant * (1.0 + change), growth * (1.0 + change) + change
            tilted[i, i] = factors[i, i] / (1.0 + change)
        spread = log_and_gap(determinant, growth)[0] * (-1 / order)
        distance = solve(tilted, shift, work[SPARE_VECTOR, 0], width)
    renyi = 0.5 * (maximum(spread - log_ratio, 0.0) * (1 / (order + 1)) + distance)
    return where(finite, renyi, np.inf)


@inline
def _measure(
    left: View,
    right: View,
    n1: Lanes,
    n2: Lanes,
    request: Request,
    out: View,
    work: View,
    width: int,
) -> None:
    inverse = 1.0 / (n1 * n2 * (n1 + n2))
    per_n, per_n1, per_n2 = inverse * n1 * n2, inverse * n2 * (n1 + n2), inverse * n1 * (n1 + n2)
    b, a = n1 * per_n, n2 * per_n
    w = n1 * a
    for i in range(width):
        work[SHIFT, 0, i] = work[SHIFT + 1, 0, i] = left[i] - right[i]
        for j in range(i + 1):
            column, shifts = (
                scatter_column(width, i, j),
                (left[i] - right[i]) * (left[j] - right[j]),
            )
            v0, v1 = left[column] * per_n1, right[column] * per_n2
            work[FACTORS, i, j], work[FACTORS + 1, i, j] = v0, v1
            work[EXCESS, i, j], work[EXCESS + 1, i, j] = v1 - v0, v0 - v1
            work[POOLED, i, j] = b * v0 + a * v1 + a * b * shifts
            if request.score:
                work[SPARE, i, j] = v0 - v1 + (a - b) * shifts
    regular = factorise(work[FACTORS], width) & factorise(work[FACTORS + 1], width)
    ratio0 = ratio1 = splat(1.0)  # of the pooled determinant to each side's
    for i in range(width):
        pivot = eliminate_row(work[POOLED], i)
        work[POOLED, i, i] = 1.0 / pivot
        ratio0, ratio1 = (
            ratio0 * (work[FACTORS, i, i] * pivot),
            ratio1 * (work[FACTORS + 1, i, i] * pivot),
        )
    log0, log1 = log(ratio0), log(ratio1)
    out[LRT] = maximum(n1 * log0 + n2 * log1, 0.0)
    if request.score:
        distance = solve(work[POOLED], work[SHIFT, 0], work[SPARE_VECTOR, 0], width)
        out[SCORE] = w * (distance + 0.5 * whiten(work[POOLED], work[SPARE], width))
    if request.wald or len(request.lambdas):
        wald = splat(0.0)
        for side in range(2):
            factors, shift = work[FACTORS + side], work[SHIFT + side, 0]
            distance = solve(factors, shift, shift, width)
            wald += (a if side else b) * (
                distance + 0.5 * whiten(factors, work[EXCESS + side], width)
            )
        out[WALD] = w * wald
    for i, lambda_ in enumerate(request.lambdas):
        order, swapped = folded(lambda_)
        side, log_ratio = (0, log0 - log1) if swapped else (1, log1 - log0)
        out[POWER + i] = _renyi(work, side, log_ratio, order, width)
    # A second loop, so that the long chains of operations for different λ overlap.
    for i, lambda_ in enumerate(request.lambdas):
        out[POWER + i] = 2.0 * w * power_from_renyi(out[POWER + i], lambda_)
    skip_where(~regular, out)


@inline
def _screen(
    before: View,
    after: View,
    sizes: np.ndarray,
    request: Request,
    bounds: View,
    work: View,
    width: int,
) -> None:
    """On the axes where both covariances are diagonal, each axis is a change of scale.

    The inflation is convex in x, so the extreme eigenvalues bound it. They in turn lie within
    √(d − 1) standard deviations of the mean eigenvalue, and for two variables exactly there.
    """
    length, tiers = len(sizes) - 1, tiers_in(request, bounds)
    within, excess, shift = work[POOLED], work[EXCESS], work[SHIFT, 0]
    for k in range(1, length):
        left, right, n1, n2 = before[k], after[length - k], sizes[k, 0], sizes[k, 1]
        for i in range(width):
            shift[i] = left[i] - right[i]
            for j in range(i + 1):
                column = scatter_column(width, i, j)
                within[i, j] = (left[column] + right[column]) * (1 / length)
                excess[i, j] = left[column] * (1 / n1) - right[column] * (1 / n2)
        factorise(within, width)
        distance, squares = solve(within, shift, shift, width), whiten(within, excess, width)
        mean = splat(0.0)
        for i in range(width):
            mean += excess[i, i] * within[i, i] * (1 / width)
        reach = sqrt(single(maximum(squares * (1 / width) - mean * mean, 0.0)) * (width - 1))
        b = n1 * (1 / length)
        axes = axis_of(single(mean) - reach, b), axis_of(single(mean) + reach, b)
        bound_normal(bounds[k], axes, single(squares), single(distance), n2 * b, tiers, width)


def _with_width(formula: Compiled) -> Compiled:
    """Two variables are the usual case, and with a constant width the loops unroll."""

    @inline
    @variant(formula.__name__)
    def call(*arguments: Any) -> None:
        width = arguments[-1].shape[1]
        if width == 2:
            formula(*arguments, 2)
        else:
            formula(*arguments, width)

    return call


def _on_common_axes(
    shift: np.ndarray, cov0: np.ndarray, cov1: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For two variables: the shift and the variances of one law, where the other is N(0, I).

    A covariance is its three entries. LAPACK would take twenty times as long over each.
    """
    (xx, xy, yy), slope = cov0, cov1[1] / cov1[0]
    sd_x, sd_y = np.sqrt(cov1[0]), np.sqrt(cov1[2] - slope * cov1[1])
    x, y = shift[0] / sd_x, (shift[1] - slope * shift[0]) / sd_y
    # The whitened covariance is L·Lᵀ, for L = [[a, 0], [b, c]].
    root = np.sqrt(xx)
    a, b, c = root / sd_x, (xy / root - slope * root) / sd_y, np.sqrt(yy - xy * xy / xx) / sd_y
    surplus = (a * a - b * b - c * c) / 2
    larger = a * a - surplus + np.hypot(surplus, a * b)
    angle = np.arctan2(a * b, surplus) / 2
    cosine, sine = np.cos(angle), np.sin(angle)
    turned = np.column_stack([cosine * x + sine * y, cosine * y - sine * x])
    return turned, np.column_stack([larger, (a * c) ** 2 / larger])


class MultivariateNormal(Gaussian):
    name = "mvnormal"
    parameters = (
        Parameter("mean", gaussian.read_mean_vector, "changing", "The mean vector.", rank=1),
        Parameter("cov", gaussian.read_cov, "changing", "The covariance matrix.", rank=2),
    )
    formulas = Formulas(
        "mvnormal",
        accumulate_moments,
        _with_width(_measure),
        tiered(_with_width(_screen)),
        gaussian.moment_columns,
        work_matrices=9,
    )
    multivariate = True

    def setting(self, length: int, width: int, known: Values) -> Setting:
        dimension, side = gaussian.moment_columns(width), width + 1
        return Setting(np.ones(length), width, dimension, min_side=side, min_length=2 * side)

    def check_phi(self, setting: Setting) -> None:
        if setting.width > 2:
            raise refuse(
                f"phi_divergence for mvnormal is an integral in {setting.width} dimensions, and "
                "mcsim stops at 2; use power_divergence, or family mvnormal_mean"
            )

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        """In the coordinates that make both covariances diagonal."""
        width = setting.width
        shift = sides.left[:, :width] - sides.right[:, :width]
        cov0, cov1 = sides.left[:, width:].T / sides.n1, sides.right[:, width:].T / sides.n2
        if width == 1:
            return phi_laws.normal_divergence(phi, shift / np.sqrt(cov1.T), (cov0 / cov1).T)
        return phi_laws.normal_divergence(phi, *_on_common_axes(shift.T, cov0, cov1))
