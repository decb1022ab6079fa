"""A convex φ, made safe to evaluate at any likelihood ratio.

It is normalised to ψ(t) = (φ(t) − φ'(1)(t − 1))/φ''(1), which gives the same divergence with no
negative terms. Next to t = 1, where the user's formula cancels, ψ comes from its Taylor series;
far out, where it overflows, from its growth.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mcsim.errors import OptionError
from mcsim.formulas.contract import OVERFLOW

ArrayFunction = Callable[[np.ndarray], np.ndarray]


class _Tail:
    """g(d) for d beyond `edge`, as a + b·(e^(rate·d) − 1)/rate through three values up to it.

    That form is exact for every power divergence, Kullback's (rate 0) included.
    """

    def __init__(self, g: ArrayFunction, edge: float) -> None:
        self._step = edge / 8
        first, second, self._last = g(edge - self._step * np.arange(2, -1, -1)).tolist()
        self._rise = self._last - second
        self.rate = -1.0
        if min(self._rise, second - first) > 1e-11 * self._last:
            self.rate = round(math.log(self._rise / (second - first)) / self._step, 8)
        else:
            self._rise = 0.0

    def log_value(self, beyond: np.ndarray) -> np.ndarray:
        rate, step = self.rate, self._step
        if rate == 0:
            return np.log(self._last + self._rise * beyond / step)
        lead, factor = max(rate, 0) * beyond, self._rise / abs(math.expm1(-rate * step))
        return lead + np.log(self._last * np.exp(-lead) - factor * np.expm1(-abs(rate) * beyond))

    @property
    def limit(self) -> float:
        return math.inf if self.rate >= 0 else math.exp(self.log_value(np.array(1e300)))


class Phi:
    def __init__(self, name: str, function: ArrayFunction) -> None:
        self.name, self._function = name, function
        with np.errstate(all="ignore"):
            self._edge = self._find_edge()
            self._slope, self._curvature, self._series, self._near = self._expand_at_one()
            self._check_convex()
        self._upper = _Tail(lambda d: self._psi(d) * np.exp(-d), self._edge)
        self._lower = _Tail(lambda d: self._psi(-d), self._edge)

    def _refuse(self, problem: str) -> OptionError:
        return OptionError("phi", f"{self.name} {problem}")

    def _find_edge(self) -> float:
        for edge in (80.0, 40.0, 20.0, 10.0, 5.0):
            if (np.abs(self._function(np.exp(np.linspace(-edge, edge, 161)))) < OVERFLOW).all():
                return edge
        raise self._refuse("is not finite for all t from 0.007 to 150; define it for every t > 0")

    def _expand_at_one(self) -> tuple[float, float, Polynomial, float]:
        """φ'(1), φ''(1), the series of ψ in t − 1, and how far to use it."""
        scale = np.abs(self._function(np.array([0.5, 2.0]))).max()
        if abs(at_one := self._function(np.ones(1))[0]) > 1e-12 * scale:
            raise self._refuse(f"has φ(1) = {at_one:g}; subtract that, so that φ(1) = 0")
        for reach in (0.1, 0.01, 0.001):
            wide, narrow = (
                Chebyshev.interpolate(lambda x: self._function(1 + x), 12, domain=[-h, h])
                .convert(kind=Polynomial)
                .coef
                for h in (reach, reach / 2)
            )
            wide, narrow = np.pad(wide, (0, 3)), np.pad(narrow, (0, 3))
            if abs(wide[2]) < 1e-9 * scale or (wide[2] < 0 and narrow[2] < 0):
                raise self._refuse("does not have φ''(1) > 0; use a φ that is strictly convex at 1")
            if abs(wide[2] - narrow[2]) < 1e-7 * wide[2]:
                series = Polynomial(np.r_[0, 0, wide[2:9]] / (2 * wide[2]))
                return wide[1], 2 * wide[2], series, reach / 10
        raise self._refuse("has no second derivative at 1; use a φ that is smooth there")

    def _check_convex(self) -> None:
        t = np.exp(np.linspace(-5, 5, 400))
        slopes = np.diff(self._function(t)) / np.diff(t)
        falling = np.diff(slopes) < -1e-8 * (np.abs(slopes[1:]) + self._curvature)
        if falling.any():
            raise self._refuse(f"is not convex near t = {t[falling.argmax() + 1]:.3g}; correct it")

    def _psi(self, log_ratio: np.ndarray) -> np.ndarray:
        t = np.exp(log_ratio)
        values = (self._function(t) - self._slope * (t - 1)) / self._curvature
        near = np.abs(log_ratio) < self._near
        values[near] = self._series(np.expm1(log_ratio[near]))
        return values

    def log_psi(self, log_ratio: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            result = np.log(self._psi(np.clip(log_ratio, -self._edge, self._edge)))
        if (high := log_ratio > self._edge).any():
            result[high] = log_ratio[high] + self._upper.log_value(log_ratio[high] - self._edge)
        if (low := log_ratio < -self._edge).any():
            result[low] = self._lower.log_value(-log_ratio[low] - self._edge)
        return result

    @property
    def tilts(self) -> list[float]:
        """Exponents a such that ψ(t)/Σ tᵃ grows no faster than log t at either end."""
        upper, lower = self._upper.rate, self._lower.rate
        return [0.0, 1.0, *([1 + upper] if upper > 0 else []), *([-lower] if lower > 0 else [])]

    @property
    def disjoint(self) -> float:
        """The divergence between laws that share no outcome."""
        return self._upper.limit + self._lower.limit

    def cell(self, p: np.ndarray, q: np.ndarray) -> np.ndarray:
        """q·ψ(p/q), with its limits where p or q is 0."""
        result = np.zeros(p.shape)
        inside, only_p, only_q = (p > 0) & (q > 0), (p > 0) & (q == 0), (p == 0) & (q > 0)
        log_q = np.log(q[inside])
        log_terms = log_q + self.log_psi(np.log(p[inside]) - log_q)
        result[inside] = np.exp(np.minimum(log_terms, math.log(OVERFLOW)))
        result[only_p] = p[only_p] * self._upper.limit
        result[only_q] = q[only_q] * self._lower.limit
        return result
