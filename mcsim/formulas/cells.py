"""What the families of counts share: every statistic is a sum over cells of a 2 × C table."""

from typing import Any

import numpy as np

from mcsim.formulas.contract import (
    LRT,
    OVERFLOW,
    POWER,
    SCORE,
    WALD,
    Request,
    folded,
)
from mcsim.formulas.setting import MeanModel
from mcsim.jit.compile import inline
from mcsim.jit.elementary import difference_of_products, exp_parts, log_and_deviances
from mcsim.jit.lanes import Lanes, minimum, where
from mcsim.jit.views import View
from mcsim.parameters import Parameter
from mcsim.values import refuse_rows, whole

MAX_TRIALS = 10**9
# Totals stay exact in floats, with room to spare.
MAX_TOTAL = 2.0**52

PROPORTION = MeanModel(linear=1.0, quadratic=-1.0)
TRIALS = Parameter("trials", whole(0, MAX_TRIALS), "known", "Trials a section.", per_section=True)


def check_counts(counts: np.ndarray, *, proportion_fix: str = "give the counts themselves") -> None:
    refuse_rows(counts < 0, lambda *i: f"the count {counts[i]:g} is negative; correct it")
    fix = f"these look like proportions; {proportion_fix}" if counts.max() <= 1 else ""
    refuse_rows(
        counts != np.floor(counts),
        lambda *i: (
            f"the count {counts[i]:.15g} is not a whole number; "
            + (fix or "give raw counts, or use a continuous family such as gamma")
        ),
    )
    if counts.sum() > MAX_TOTAL:
        too_many = np.cumsum(counts.sum(axis=1)) > MAX_TOTAL
        refuse_rows(too_many, lambda _: "the counts add up to more than 2^52; use family gamma")


@inline
def _power_cell(p: Lanes, q: Lanes, kullback: Lanes, log_ratio: Lanes, order: float) -> Lanes:
    """q·φ(p/q) for the power divergence of an order ≥ −1/2, from its value at order 0."""
    value = kullback
    if order != 0:
        value = (kullback + p * exp_parts(order * log_ratio)[2] * (1 / order)) * (1 / (order + 1))
    value = where(p == 0.0, q * (1 / (order + 1)), minimum(value, OVERFLOW))
    return where(q == 0.0, p * (np.inf if order >= 0 else -1 / order), value)


@inline
def clear(out: View) -> None:
    for row in range(out.shape[0]):
        out[row] = 0.0


@inline
def reciprocals(n1: Lanes, n2: Lanes) -> tuple[Lanes, Lanes]:
    """1/N and 1/(n1·n2), from one division."""
    inverse = 1.0 / (n1 * n2 * (n1 + n2))
    return inverse * (n1 * n2), inverse * (n1 + n2)


@inline
def add_cell(
    y1: Lanes, y2: Lanes, n1: Lanes, n2: Lanes, inverses: Any, request: Request, out: View
) -> None:
    """Add one category, seen y1 times on the left and y2 on the right. Divergences lack 2w."""
    per_n, per_product = inverses
    cross = difference_of_products(y1, n2, y2, n1)
    equal, difference = cross == 0.0, cross * per_product
    p, q, pooled = y1 * n2 * per_product, y2 * n1 * per_product, (y1 + y2) * per_n
    above, below = difference * n2 * per_n, difference * n1 * per_n  # p − pooled, pooled − q
    log_p, p_to_pooled, pooled_to_p = log_and_deviances(p, pooled, above)
    log_q, q_to_pooled, pooled_to_q = log_and_deviances(q, pooled, -below)
    out[LRT] += where(equal, 0.0, 2.0 * (n1 * p_to_pooled + n2 * q_to_pooled))
    weighted_square = cross * difference * per_n
    if request.score:
        out[SCORE] += where(equal, 0.0, weighted_square / pooled)
    if request.wald:
        out[WALD] += where(equal, 0.0, weighted_square * per_n * (n1 * q + n2 * p) / (p * q))
    if len(request.lambdas) == 0:
        return
    # Kullback's divergence between the sides follows from those to the pooled estimate, by terms
    # that are all positive, so two logarithms serve every statistic.
    forward = p_to_pooled + pooled_to_q - above * log_q
    backward = q_to_pooled + pooled_to_p + below * log_p
    pearson = difference / q
    for i, lambda_ in enumerate(request.lambdas):
        order, swapped = folded(lambda_)
        if lambda_ == 1:
            term = 0.5 * difference * pearson
        elif lambda_ == 2:
            term = difference * pearson * (pearson + 3.0) * (1 / 6)
        elif swapped:
            term = _power_cell(q, p, backward, log_q - log_p, order)
        else:
            term = _power_cell(p, q, forward, log_p - log_q, order)
        out[POWER + i] += where(equal, 0.0, term)


@inline
def weigh_divergences(n1: Lanes, n2: Lanes, inverses: Any, out: View) -> None:
    for row in range(POWER, out.shape[0]):
        out[row] *= 2.0 * n1 * n2 * inverses[0]


@inline
def slack_rate(request: Request) -> float:
    """The κ for which each measure is at most Q/(1 − κ·u), and lrt at most Q·(1 + u).

    Here u is the largest |p − q|/p̄ over the cells, and p̄ the pooled estimate. By Taylor's
    theorem a cell of the power divergence is (p − q)²/q times the mean of (1 + τ(p − q)/q)^(λ−1)
    with τ of density 2(1 − τ); summing its series term by term gives κ = 1 + |λ − 1|/3.
    An estimate on the boundary has u ≥ 1, so it is never screened out.
    """
    rate = 1.0
    for lambda_ in request.lambdas:
        rate = max(rate, 1 + abs(lambda_ - 1) / 3)
    return rate
