"""What the limit laws share: array arguments, and quantiles from the upper tail."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcsim.values import at, whole, within

read_dim = whole(1, 10_000)


def _each(function: Callable[[float], float], values: ArrayLike) -> Any:
    array = np.asarray(values, float)
    results = [math.nan if math.isnan(x) else function(x) for x in array.ravel().tolist()]
    return np.array(results).reshape(array.shape) if array.ndim else float(results[0])


class LimitLaw(ABC):
    """`sf` and `isf` keep relative accuracy in the far tail; docs/limit-laws.md says how much."""

    smallest_p = 0.0
    """Below this, `sf` is no estimate, and a p-value is reported as less than this bound."""

    @abstractmethod
    def _sf(self, x: float) -> float: ...

    @abstractmethod
    def _isf(self, tail: float) -> float: ...

    def _cdf(self, x: float) -> float:
        return 1 - self._sf(x)

    def _ppf(self, probability: float) -> float:
        return self._isf(1 - probability)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        return _each(self._sf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return _each(self._cdf, x)

    def isf(self, q: ArrayLike) -> Any:
        """The x with P(X > x) = q: the critical value at level q."""
        return _each(self._isf, q)

    def ppf(self, q: ArrayLike) -> Any:
        """The x with P(X ≤ x) = q."""
        return _each(self._ppf, q)


class PositiveLaw(LimitLaw):
    """A law on the positive numbers, given by the log of its upper tail."""

    @abstractmethod
    def _log_sf(self, x: float) -> float:
        """For 0 < x < ∞."""

    @abstractmethod
    def _typical(self) -> float:
        """A value in the body of the law."""

    def _sf(self, x: float) -> float:
        if x < 1e-300:
            return 1.0
        # Past this the tail is below the smallest float.
        return 0.0 if x > 2000 + 10 * self._typical() else min(math.exp(self._log_sf(x)), 1.0)

    def _isf(self, tail: float) -> float:
        if 0 < tail < 1:
            return _solve(self, tail)
        return math.inf if tail == 0 else 0.0 if tail == 1 else math.nan


@functools.lru_cache(maxsize=4096)
def _solve(law: PositiveLaw, tail: float) -> float:
    """The Illinois method on the log tail, which is nearly linear.

    Importing scipy.optimize for this would take longer than a whole small study.
    """
    target = math.log(tail)
    a, excess_a, b = 0.0, -target, law._typical()
    while (excess_b := law._log_sf(b) - target) > 0:
        a, excess_a, b = b, excess_b, 2 * b
    for _ in range(200):
        if abs(excess_b) <= 1e-13 * min(-target, 10) or abs(b - a) <= 1e-14 * b:
            break
        x = b - excess_b * (b - a) / (excess_b - excess_a)
        excess = law._log_sf(x) - target
        a, excess_a = (b, excess_b) if excess * excess_b < 0 else (a, excess_a / 2)
        b, excess_b = x, excess
    return b


@dataclass(frozen=True)
class TrimmedLaw(PositiveLaw):
    dim: int = 1
    trim: float = 0.05

    def __post_init__(self) -> None:
        with at("dim"):
            object.__setattr__(self, "dim", read_dim(self.dim))
        with at("trim"):
            read_trim = within(
                0, 0.5, ends="()", fix="since with no trimming there is no limit law"
            )
            object.__setattr__(self, "trim", read_trim(self.trim))

    @property
    def _time(self) -> float:
        """How long the Ornstein–Uhlenbeck process runs that the standardised bridge becomes."""
        return 2 * math.log1p((1 - 2 * self.trim) / self.trim)

    def _typical(self) -> float:
        return self.dim + 8.0
