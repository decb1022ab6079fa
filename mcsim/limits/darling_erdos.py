"""The limit law of the normalised likelihood ratio."""

import math
from dataclasses import dataclass

from mcsim.limits.base import LimitLaw


@dataclass(frozen=True)
class DarlingErdos(LimitLaw):
    """The Gumbel law with P(G ≤ x) = exp(−2e^(−x)), on the whole line.

    >>> round(DarlingErdos().isf(0.05), 4)
    3.6633
    """

    _sides = 2

    def _cdf(self, x: float) -> float:
        return math.exp(-self._sides * math.exp(min(-x, 700)))

    def _sf(self, x: float) -> float:
        return -math.expm1(-self._sides * math.exp(min(-x, 700)))

    def _ppf(self, probability: float) -> float:
        if 0 < probability < 1:
            return math.log(self._sides) - math.log(-math.log(probability))
        return math.copysign(math.inf, probability - 0.5) if probability in (0, 1) else math.nan

    def _isf(self, tail: float) -> float:
        if 0 < tail < 1:
            return math.log(self._sides) - math.log(-math.log1p(-tail))
        return self._ppf(1 - tail)


class OneSidedDarlingErdos(DarlingErdos):
    """P(G ≤ x) = exp(−e^(−x)): high excursions of one sign come half as often."""

    _sides = 1
