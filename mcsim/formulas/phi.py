"""A convex φ, made safe to evaluate at any likelihood ratio.

It is normalised to ψ(t) = (φ(t) − φ'(1)(t − 1))/φ''(1), which gives the same divergence with no
negative terms. Next to t = 1, where the user's formula cancels, ψ comes from its Taylor series;
far out, where it overflows, from its growth.
"""

import functools
import math
from fractions import Fraction

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mcsim.errors import OptionError, warn
from mcsim.formulas.contract import OVERFLOW
from mcsim.formulas.phi_table import ArrayFunction, Table, find_kinks

# φ is not called beyond t = e^±80.
_FARTHEST = 80.0


class _Tail:
    """g(d) for d beyond `edge`, as a + b·(e^(rate·d) − 1)/rate through three values up to it.

    That form is exact for every power divergence, Kullback's (rate 0) included.
    """

    def __init__(self, g: ArrayFunction, edge: float) -> None:
        self.edge, self._step = edge, edge / 8
        zeroth, first, second, self._last = g(edge - self._step * np.arange(3, -1, -1)).tolist()
        self._rise = self._last - second
        self.rate, self.outgrows_powers = -1.0, False
        if self._rise > 1e-11 * self._last and second - first > 1e-11 * second:
            rate = math.log(self._rise / (second - first)) / self._step
            # Whether a divergence is finite can hang on the rate being just 0, 1 or 2/3.
            simple = float(Fraction(rate).limit_denominator(1000))
            self.rate = simple if abs(simple - rate) < 5e-9 else rate
            if rate > 0 and first > zeroth:
                earlier = math.log((second - first) / (first - zeroth)) / self._step
                self.outgrows_powers = rate > 1.02 * earlier + 0.02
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
    """Two are equal if their code and values are, and then share what is fitted to them."""

    def __init__(self, name: str, function: ArrayFunction, fingerprint: str | None = None) -> None:
        self.name, self._function = name, function
        with np.errstate(all="ignore"):
            low, high = self._find_edge(-1), self._find_edge(1)
            self._slope, self._curvature, self._series, self._near = self._expand_at_one()
            self._check_convex(low, high)
            self._upper = _Tail(lambda d: self._psi(d) * np.exp(-d), high)
            self._lower = _Tail(lambda d: self._psi(-d), low)
            self._key = name, fingerprint, self._psi(np.linspace(-low, high, 200)).tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phi) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def _refuse(self, problem: str) -> OptionError:
        return OptionError("phi", f"{self.name} {problem}")

    def _find_edge(self, sign: int) -> float:
        """How far |log t| can go on one side of t = 1 before φ overflows."""
        inside, outside = 0.0, _FARTHEST
        for _ in range(4):
            x = np.linspace(inside, outside, 161)
            size = np.abs(self._function(np.exp(sign * x)))
            if (fits := size < OVERFLOW).all():
                return outside
            last = max(int(fits.argmin()) - 1, 0)
            inside, outside = float(x[last]), float(x[last + 1])
        if inside > 1 and size[last] > 1e-3 * OVERFLOW:
            return inside
        if inside < 5:
            raise self._refuse(
                "is not finite for all t from 0.007 to 150; define it for every t > 0"
            )
        warn(
            f"{self.name} is not finite beyond t = {math.exp(sign * inside):.3g}, and is continued "
            "from there by its growth. That is right if its formula overflows, and wrong if it is "
            "meant to be infinite: a φ must be finite for every t > 0"
        )
        # A formula may lose its digits well before it fails.
        return max(edge for edge in (40.0, 20.0, 10.0, 5.0) if edge <= inside)

    def _expand_at_one(self) -> tuple[float, float, Polynomial, float]:
        """φ'(1), φ''(1), the series of ψ in t − 1, and how far to use it."""
        far, near = np.abs(self._function(np.array([0.5, 2, 0.99, 1.01]))).reshape(2, 2).max(axis=1)
        scale = min(far, 1e4 * near)  # a steep φ is no measure of itself far from 1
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

    def _check_convex(self, low: float, high: float) -> None:
        t = np.exp(np.linspace(-min(low, 5), min(high, 5), 400))
        slopes = np.diff(self._function(t)) / np.diff(t)
        falling = np.diff(slopes) < -1e-8 * (np.abs(slopes[1:]) + self._curvature)
        if falling.any():
            raise self._refuse(f"is not convex near t = {t[falling.argmax() + 1]:.3g}; correct it")
        # Farther out, rounding hides the curvature. The formulas need only that ψ is positive.
        x = np.r_[np.linspace(-1, -low, 1600), np.linspace(1, high, 1600)]
        if not (above := self._psi(x) > 0).all():
            place = math.exp(x[above.argmin()])
            raise self._refuse(f"is not convex between t = 1 and {place:.3g}; correct it")

    def _psi(self, log_ratio: np.ndarray) -> np.ndarray:
        t = np.exp(log_ratio)
        values = (self._function(t) - self._slope * (t - 1)) / self._curvature
        near = np.abs(log_ratio) < self._near
        values[near] = self._series(np.expm1(log_ratio[near]))
        return values

    def log_psi(self, log_ratio: np.ndarray) -> np.ndarray:
        lower, upper = self._lower, self._upper
        with np.errstate(divide="ignore"):
            result = np.log(self._psi(np.clip(log_ratio, -lower.edge, upper.edge)))
        if (high := log_ratio > upper.edge).any():
            result[high] = log_ratio[high] + upper.log_value(log_ratio[high] - upper.edge)
        if (low := log_ratio < -lower.edge).any():
            result[low] = lower.log_value(-log_ratio[low] - lower.edge)
        return result

    @functools.cached_property
    def kinks(self) -> np.ndarray:
        """The log t at which ψ or a low derivative of it has a corner."""
        with np.errstate(all="ignore"):
            return find_kinks(self._psi, -min(self._lower.edge, 20), min(self._upper.edge, 20))

    @property
    def outgrows_powers(self) -> bool:
        return self._lower.outgrows_powers or self._upper.outgrows_powers

    def check_integrable(self) -> None:
        """For laws with endlessly many outcomes, where all of a tail counts."""
        if self.outgrows_powers:
            raise self._refuse(
                "grows faster than any power of t or 1/t, so its divergence can be infinite "
                "between laws however close; use a φ that grows like a power, or a binomial or "
                "multinomial family"
            )

    @property
    def tail_exponents(self) -> tuple[float, float]:
        """Besides 1 and t, the powers of t that ψ follows at 0 and ∞; 0 and 1 carry a log t."""
        return -self._lower.rate, 1 + self._upper.rate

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
        with np.errstate(all="ignore"):
            log_ratio = np.log(p / q).ravel()
        result = q * _psi_table(self)(self._psi, log_ratio).reshape(p.shape)
        if (rest := np.isnan(result)).any():
            result[rest] = self._cell_in_logs(p[rest], q[rest])
        return result

    def _cell_in_logs(self, p: np.ndarray, q: np.ndarray) -> np.ndarray:
        result = np.zeros(p.shape)
        inside, only_p, only_q = (p > 0) & (q > 0), (p > 0) & (q == 0), (p == 0) & (q > 0)
        log_q = np.log(q[inside])
        log_terms = log_q + self.log_psi(np.log(p[inside]) - log_q)
        result[inside] = np.exp(np.minimum(log_terms, math.log(OVERFLOW)))
        result[only_p] = p[only_p] * self._upper.limit
        result[only_q] = q[only_q] * self._lower.limit
        return result


@functools.lru_cache(64)
def _psi_table(phi: Phi) -> Table:
    # Beyond this reach, ψ may be continued by its growth.
    return Table(width=1 / 8, reach=4.875)
