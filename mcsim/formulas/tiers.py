"""Ceilings for groups of measures that are of a size.

One ceiling for all is that of the steepest λ, yet must be compared with the least of the maxima.
A *tiered* screen that is given room for them fills a ceiling for each tier instead: `wald`, `score`
and −1 ≤ λ ≤ 0; the other λ from −2 to 1; and the rest.
"""

from typing import NamedTuple

import numpy as np

from mcsim.formulas.contract import CEILING, Request, inflated
from mcsim.jit.compile import Compiled, inline
from mcsim.jit.lanes import Lanes, fma, maximum
from mcsim.jit.views import View

TIERS = 3


class Tier(NamedTuple):
    used: bool
    wald: bool
    score: bool
    low: float  # the least λ; above `high` if there is none
    high: float
    curvature: float  # the largest λ(λ + 1), or 0


def tiered(screen: Compiled) -> Compiled:
    vars(screen)["tiered"] = True
    return screen


def is_tiered(screen: Compiled) -> bool:
    return "tiered" in vars(screen)


def tier_of(lambda_: float) -> int:
    return int(not -1 <= lambda_ <= 0) + int(not -2 <= lambda_ <= 1)


_tier_of = inline(tier_of)


@inline
def _tier(request: Request, number: int, apart: bool) -> Tier:
    low, high, curvature = np.inf, -np.inf, 0.0
    for each in request.lambdas:
        if number == (_tier_of(each) if apart else 0):
            low, high, curvature = min(low, each), each, max(curvature, each * (each + 1))
    first = number == 0
    wald, score = first and request.wald, first and request.score
    return Tier(first or low <= high, wald, score, low, high, curvature)


@inline
def tiers_in(request: Request, bounds: View) -> tuple[Tier, Tier, Tier]:
    """Tier i goes to column CEILING + i. With one such column, the first tier has everything."""
    apart = bounds.shape[1] == CEILING + TIERS
    return _tier(request, 0, apart), _tier(request, 1, apart), _tier(request, 2, apart)


@inline
def grown(statistic: Lanes, per_w: float, tier: Tier) -> Lanes:
    """A ceiling on what `power_from_renyi` makes of a statistic.

    Term by term, (eᶻ − 1)/z ≤ (1 + z/6)/(1 − z/3) for 0 < z < 3.
    """
    if tier.curvature == 0:
        return statistic
    sixth = statistic * (tier.curvature * per_w * (1 / 12))
    return inflated(maximum(statistic, fma(statistic, sixth, statistic)), fma(sixth, -2.0, 1.0))
