"""The limit laws of maxima that count a change in one direction only."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcsim.limits.base import PositiveLaw, TrimmedLaw
from mcsim.limits.trimmed_bessel import TALBOT_NODES, TALBOT_WEIGHTS


@dataclass(frozen=True)
class OneSidedKiefer(PositiveLaw):
    """The square of sup B(t) for a Brownian bridge: Smirnov's law."""

    def _typical(self) -> float:
        return 0.5

    def _log_sf(self, x: float) -> float:
        return -2 * x


class OneSidedBessel(TrimmedLaw):
    """As `TrimmedBessel` in one axis, over the times at which B(t) > 0.

    There may be none, so the law has an atom at 0. `sf(0)` is 1, as a p-value must be.
    """

    def _isf(self, tail: float) -> float:
        return 0.0 if self._sf(1e-300) <= tail <= 1 else super()._isf(tail)

    def _log_sf(self, x: float) -> float:
        level, q = math.sqrt(x), TALBOT_NODES / self._time
        later = (TALBOT_WEIGHTS * _log_slope(2 * q, level) / q**2).sum().real / (2 * self._time)
        at_start = math.sqrt(math.pi / 2) * special.erfcx(level / math.sqrt(2))
        return math.log((at_start + later) / math.sqrt(2 * math.pi)) - x / 2


def _log_slope(order: np.ndarray, level: float) -> np.ndarray:
    """ψ'/ψ at `level`, for the solution of ψ'' = uψ' + order·ψ that is small at u = −∞.

    Taylor steps carry it up from 0, or from wherever is far enough for the start to be forgotten.
    """
    slope = math.sqrt(2) * np.exp(special.loggamma((order + 1) / 2) - special.loggamma(order / 2))
    start = max(level - 16 / np.sqrt(order).real.min(), 0)
    steps = math.ceil((level - start) * (level + math.sqrt(np.abs(order).max())) / 3) + 1
    step = (level - start) / steps
    for u in start + step * np.arange(steps):
        term, derivative = np.ones_like(order), slope
        value, slope = term, derivative
        for n in range(30):
            term, derivative = (
                derivative * step / (n + 1),
                (u * derivative + (order + n) * term) * step / (n + 1),
            )
            value, slope = value + term, slope + derivative
        slope = slope / value
    return slope
