"""Binomial and Poisson probabilities, for alias tables and for the exact recursion."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mcsim.jit.compile import kernel


@dataclass(frozen=True)
class CountLaws:
    """Several laws, each with p(x + 1)/p(x) = (rate + odds·(trials − x))/(x + 1)."""

    mean: np.ndarray
    variance: np.ndarray
    rate: np.ndarray
    odds: np.ndarray
    trials: np.ndarray

    @classmethod
    def binomial(cls, trials: np.ndarray, theta: np.ndarray) -> Self:
        # At θ = 1 the odds are merely huge, so that they can multiply a zero.
        odds = theta / np.maximum(1 - theta, 1e-290)
        mean = trials * theta
        return cls(mean, mean * (1 - theta), np.zeros_like(mean), odds, trials)

    @classmethod
    def poisson(cls, mean: np.ndarray) -> Self:
        return cls(mean, mean, mean, np.zeros_like(mean), np.zeros_like(mean))

    def distinct(self) -> tuple[Self, np.ndarray]:
        """The distinct laws, and for each of these laws its place among them."""
        keys = self.trials + 1j * (self.rate + self.odds)
        # Runs are collapsed first: a long sequence mostly repeats one or two laws.
        starts_run = np.r_[True, keys[1:] != keys[:-1]]
        _, chosen, place = np.unique(keys[starts_run], return_index=True, return_inverse=True)
        chosen = np.flatnonzero(starts_run)[chosen]
        fields = (self.mean, self.variance, self.rate, self.odds, self.trials)
        return type(self)(*(each[chosen] for each in fields)), place[np.cumsum(starts_run) - 1]

    @property
    def most(self) -> np.ndarray:
        return np.where(self.rate > 0, np.inf, self.trials)

    def support(self, log_tail: float) -> tuple[np.ndarray, np.ndarray]:
        return bernstein_range(self.mean, self.variance, self.most, log_tail)

    def probabilities(self, low: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities of law i at low[i], low[i] + 1, ..., end to end; and their starts."""
        starts = np.r_[0, np.cumsum(sizes)].astype(np.int64)
        out = np.empty(starts[-1])
        centre = np.clip(np.round(self.mean), low, low + sizes - 1).astype(np.int64)
        _fill(self.rate, self.odds, self.trials, low.astype(np.int64), centre, starts, out)
        return out, starts


def bernstein_range(
    mean: np.ndarray, variance: np.ndarray, most: np.ndarray, log_tail: float
) -> tuple[np.ndarray, np.ndarray]:
    """Integers with mass at most e^(−log_tail) beyond each, by Bernstein's inequality."""
    third = log_tail / 3
    reach = np.where(variance > 0, third + np.sqrt(third**2 + 2 * variance * log_tail), 0)
    low, high = np.maximum(np.ceil(mean - reach), 0), np.minimum(np.floor(mean + reach), most)
    return low.astype(np.int64), high.astype(np.int64)


@kernel
def _fill(
    rate: np.ndarray,
    odds: np.ndarray,
    trials: np.ndarray,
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
            x = low[law] + i
            p[i + 1] = p[i] * max(rate[law] + odds[law] * (trials[law] - x), 0.0) / (x + 1)
            total += p[i + 1]
        for i in range(middle - 1, -1, -1):
            x = low[law] + i
            p[i] = p[i + 1] * (x + 1) / (rate[law] + odds[law] * (trials[law] - x))
            total += p[i]
        for i in range(len(p)):
            p[i] /= total
