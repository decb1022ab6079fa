"""The limit laws of averages that are no quadratic form: exp aggregates, and one-sided means."""

import functools
import math
from abc import abstractmethod

import numpy as np
from scipy import special

from mcsim.limits.bridge import BridgeLaw
from mcsim.limits.curve import TailCurve
from mcsim.limits.feynman_kac import TimeAverage
from mcsim.limits.mean import chi_square_weights

_SMALLEST_TAIL, _LARGEST_TAIL = 1e-6, 0.9999
_LOWEST_LEVEL = -14.0
_SCORE_STEP = 0.35


class _AverageLaw(BridgeLaw):
    """An increasing function of the average A of g(Q(t)), tabulated on first use.

    Beyond the table the tail is c·x^b·e^(−kx), the form that it takes in the limit: k is exact,
    and b and c continue the table smoothly.
    """

    _one_sided = False

    @staticmethod
    @abstractmethod
    def _log_g(q: np.ndarray) -> np.ndarray: ...

    @staticmethod
    @abstractmethod
    def _level(x: float) -> float:
        """log A at the value x."""

    @staticmethod
    @abstractmethod
    def _value(level: float) -> float:
        """The inverse of `_level`."""

    @abstractmethod
    def _decay(self) -> float:
        """The k of the far tail."""

    def _typical(self) -> float:
        return self.dim / 8 if self.trim is None else self.dim / 2 + 1.5 * math.sqrt(self.dim)

    def _log_sf(self, x: float) -> float:
        curve = self._curve
        first, last = self._value(curve.points[0]), self._value(curve.points[-1])
        if x < first:
            return math.log1p(math.expm1(curve.log_tail(curve.points[0])) * x / first)
        if x <= last:
            return curve.log_tail(self._level(x))
        stretch = (self._level(last * (1 + 1e-6)) - self._level(last)) / 1e-6
        power = self._decay() * last - curve.last_hazard() * stretch
        beyond = power * math.log(x / last) - self._decay() * (x - last)
        return curve.log_tail(curve.points[-1]) + beyond

    @functools.cached_property
    def _curve(self) -> TailCurve:
        """Walk from the body to each end, in about equal steps of the tail's normal score."""
        average = TimeAverage(self._log_g, self.dim, self.trim, self._one_sided)
        start, longest = self._level(self._typical()), 1 + math.sqrt(self.dim) / 2
        tails = {start: average.tail(start)}
        for step in (longest / 8, -longest / 8):
            level = start
            while level > _LOWEST_LEVEL and (
                tails[level] > _SMALLEST_TAIL if step > 0 else tails[level] < _LARGEST_TAIL
            ):
                tail = average.tail(level + step)
                rise = (special.ndtri(tails[level]) - special.ndtri(tail)) * np.sign(step)
                if not 0 < rise < math.inf:
                    break
                level += step
                tails[level] = tail
                step *= min(_SCORE_STEP / rise, 1.5, longest / abs(step))
        return TailCurve(*np.array(sorted(tails.items())).T)


class BridgeExp(_AverageLaw):
    """The log of the mean of exp(Q(t)/2) over [trim, 1 − trim], with Q = |B(t)|²/(t(1 − t)).

    B is a Brownian bridge in `dim` axes. This is the law of Andrews and Ploberger's exponential
    average. With `trim=None`, Q is |B(t)|² over [0, 1].

    >>> round(BridgeExp(dim=1, trim=0.15).isf(0.05), 2)
    2.03
    """

    @staticmethod
    def _log_g(q: np.ndarray) -> np.ndarray:
        # Less 1, since a transform inverts badly when the law is far from 0 for its spread.
        return q / 2 + np.log(-np.expm1(-q / 2))

    @staticmethod
    def _level(x: float) -> float:
        return x + math.log(-math.expm1(-x))

    @staticmethod
    def _value(level: float) -> float:
        return float(np.logaddexp(0, level))

    def _decay(self) -> float:
        return 4.0 if self.trim is None else 1.0


class OneSidedExp(BridgeExp):
    """As `BridgeExp` in one axis, with Q(t) = 0 where B(t) < 0."""

    _one_sided = True


class OneSidedMean(_AverageLaw):
    """As `BridgeMean` in one axis, with Q(t) = 0 where B(t) < 0."""

    _one_sided = True

    @staticmethod
    def _log_g(q: np.ndarray) -> np.ndarray:
        return np.log(q)

    @staticmethod
    def _level(x: float) -> float:
        return math.log(x)

    @staticmethod
    def _value(level: float) -> float:
        return math.exp(level)

    def _decay(self) -> float:
        return 0.5 / chi_square_weights(self.trim)[0]
