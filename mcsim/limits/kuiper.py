"""The limit law of the epidemic statistic."""

import math
from dataclasses import dataclass

import numpy as np

from mcsim.limits.base import PositiveLaw

_SQUARES = np.arange(1, 8) ** 2


@dataclass(frozen=True)
class Kuiper(PositiveLaw):
    """The square of the range, sup B − inf B, of a Brownian bridge.

    >>> round(Kuiper().isf(0.05) ** 0.5, 3)
    1.747
    """

    def _typical(self) -> float:
        return 1.5

    def _log_sf(self, x: float) -> float:
        if x > self._typical():
            terms = 2 * (4 * _SQUARES * x - 1) * np.exp(-2 * (_SQUARES - 1) * x)
            return math.log(terms.sum()) - 2 * x
        # The same series after Poisson summation, which converges fast for small x.
        terms = _SQUARES * np.exp(-(math.pi**2) * _SQUARES / (2 * x) - 1.5 * math.log(x))
        return math.log1p(-math.sqrt(2) * math.pi**2.5 * terms.sum())
