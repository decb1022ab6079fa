"""The limit law of the self-normalised statistic, from a stored simulation."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from mcsim.limits.base import PositiveLaw
from mcsim.limits.curve import TailCurve
from mcsim.resources import DATA
from mcsim.values import at, one_of

TABLE = DATA / "self_normalized_law.csv"
AGGREGATES = ("max", "mean", "exp")
# The far tail takes this share of the table's last slope, which is known only to about 5%.
_CAUTION = 0.8


@dataclass(frozen=True)
class SelfNormalized(PositiveLaw):
    """The limit of Shao and Zhang's (2010) G in one axis, from four million simulated paths.

    A tail p has a relative standard error of about 0.0005/√p: 0.2% at 0.05, and 5% at
    `smallest_p`. Beyond that, `sf` falls as a power of x, more slowly than the true tail.

    >>> round(SelfNormalized().isf(0.1))
    30
    """

    aggregate: str = "max"
    one_sided: bool = False

    smallest_p = 1e-4

    def __post_init__(self) -> None:
        with at("aggregate"):
            object.__setattr__(self, "aggregate", one_of(AGGREGATES)(self.aggregate))

    def _typical(self) -> float:
        return 10.0

    def _sf(self, x: float) -> float:
        # A power of x does not underflow where the other laws' tails do.
        return math.exp(self._log_sf(x)) if x > 0 else 1.0

    def _log_sf(self, x: float) -> float:
        curve, point = _curve(column_of(self.aggregate, self.one_sided)), math.log(x)
        first, last = curve.points[[0, -1]]
        if point < first:
            return curve.log_tail(first) * math.exp(point - first)
        beyond = max(point - last, 0)
        return curve.log_tail(min(point, last)) - _CAUTION * curve.last_hazard() * beyond


def column_of(aggregate: str, one_sided: bool) -> str:
    return f"one_sided_{aggregate}" if one_sided else aggregate


@functools.cache
def _curve(column: str) -> TailCurve:
    table = np.genfromtxt(TABLE, delimiter=",", names=True)
    known = table[~np.isnan(table[column])]
    return TailCurve(np.log(known[column]), known["upper_tail"])
