"""Binomial and Poisson probabilities, for alias tables and for the exact recursion."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcsim.jit.compile import inline, kernel

# Tables leave out tails of mass e⁻⁴⁵, which is below 2⁻⁶⁴.
LOG_TAIL = 45.0


@dataclass(frozen=True)
class CountLaws:
    """Several laws, each with p(x + 1)/p(x) = (rate + odds·(trials − x))/(x + 1).

    A `dispersion` above 1 multiplies their variance, and makes them negative or beta-binomial.
    """

    mean: np.ndarray
    variance: np.ndarray
    rate: np.ndarray
    odds: np.ndarray
    trials: np.ndarray
    dispersion: float = 1.0

    @classmethod
    def binomial(cls, trials: np.ndarray, theta: np.ndarray) -> Self:
        # At θ = 1 the odds are merely huge, so that they can multiply a zero.
        odds = theta / np.maximum(1 - theta, 1e-290)
        mean = trials * theta
        return cls(mean, mean * (1 - theta), np.zeros_like(mean), odds, trials)

    @classmethod
    def poisson(cls, mean: np.ndarray) -> Self:
        return cls(mean, mean, mean, np.zeros_like(mean), np.zeros_like(mean))

    def overdispersed(self, dispersion: float) -> Self:
        return replace(self, variance=self.variance * dispersion, dispersion=float(dispersion))

    def distinct(self) -> tuple[Self, np.ndarray]:
        """The distinct laws, and for each of these laws its place among them."""
        keys = self.trials + 1j * (self.rate + self.odds)
        # Runs are collapsed first: a long sequence mostly repeats one or two laws.
        starts_run = np.r_[True, keys[1:] != keys[:-1]]
        _, chosen, place = np.unique(keys[starts_run], return_index=True, return_inverse=True)
        chosen = np.flatnonzero(starts_run)[chosen]
        fields = (self.mean, self.variance, self.rate, self.odds, self.trials)
        mean, variance, rate, odds, trials = (each[chosen] for each in fields)
        laws = type(self)(mean, variance, rate, odds, trials, self.dispersion)
        return laws, place[np.cumsum(starts_run) - 1]

    @property
    def most(self) -> np.ndarray:
        return np.where(self.rate > 0, np.inf, self.trials)

    def support(self, log_tail: float) -> tuple[np.ndarray, np.ndarray]:
        # An overdispersed law's far tail falls by a factor e within `dispersion` counts, or nearly.
        steps = 1.0 if self.dispersion == 1 else 6 * self.dispersion
        return bernstein_range(self.mean, self.variance, self.most, log_tail, steps)

    def probabilities(self, low: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities of law i at low[i], low[i] + 1, ..., end to end; and their starts."""
        starts = np.r_[0, np.cumsum(sizes)].astype(np.int64)
        out = np.empty(starts[-1])
        centre = np.clip(np.round(self.mean), low, low + sizes - 1).astype(np.int64)
        low = low.astype(np.int64)
        _fill(self.rate, self.odds, self.trials, self.dispersion, low, centre, starts, out)
        return out, starts


def bernstein_range(
    mean: np.ndarray, variance: np.ndarray, most: np.ndarray, log_tail: float, steps: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Integers with mass at most e^(−log_tail) beyond each, by Bernstein's inequality.

    The law has the tails of a sum of terms that are each at most `steps`.
    """
    third = steps * log_tail / 3
    reach = np.where(variance > 0, third + np.sqrt(third**2 + 2 * variance * log_tail), 0)
    low, high = np.maximum(np.ceil(mean - reach), 0), np.minimum(np.floor(mean + reach), most)
    return low.astype(np.int64), high.astype(np.int64)


@inline
def _ratio(x: int, rate: float, odds: float, trials: float, phi: float) -> tuple[float, float]:
    """p(x + 1)/p(x), as a numerator and a denominator."""
    if phi == 1:
        return max(rate + odds * (trials - x), 0.0), x + 1.0
    if rate > 0:
        return rate + (phi - 1) * x, phi * (x + 1)
    pull = (phi - 1) / (trials - phi) * (1 + odds)  # 1/b, of the beta law (a, b)
    return (trials - x) * (odds + x * pull), (x + 1) * (1 + (trials - x - 1) * pull)


@kernel
def _fill(
    rate: np.ndarray,
    odds: np.ndarray,
    trials: np.ndarray,
    dispersion: float,
    low: np.ndarray,
    centre: np.ndarray,
    starts: np.ndarray,
    out: np.ndarray,
) -> None:
    """Outwards from the centre by ratios: nothing overflows, and no platform's lgamma is used."""
    for law in range(len(low)):
        p = out[starts[law] : starts[law + 1]]
        middle = centre[law] - low[law]
        p[middle] = total = 1.0
        for i in range(middle, len(p) - 1):
            top, bottom = _ratio(low[law] + i, rate[law], odds[law], trials[law], dispersion)
            p[i + 1] = p[i] * top / bottom
            total += p[i + 1]
        for i in range(middle - 1, -1, -1):
            top, bottom = _ratio(low[law] + i, rate[law], odds[law], trials[law], dispersion)
            p[i] = p[i + 1] * bottom / top
            total += p[i]
        for i in range(len(p)):
            p[i] /= total
