"""The residuals of a sequence about a fit, and how far they depart from the family's noise."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcsim.families.base import Family
from mcsim.jit.compile import inline
from mcsim.jit.lanes import Lanes
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic


class Allowance(NamedTuple):
    """The departures from its family under which a test still holds its level."""

    any_law: bool = False  # heavy tails, skew, overdispersion
    dependence: bool = False


class Noise(NamedTuple):
    dispersion: float  # the variance of what the family sums, as a multiple of what it assumes
    correlation: float  # at lag 1

    def inflation(self, allowance: Allowance) -> float:
        """How many times too large these departures make a likelihood ratio; at least 1."""
        correlation = max(self.correlation, 0) * allowance.dependence
        factor = long_run_factor.py_func(correlation)  # type: ignore[attr-defined]
        return factor * (max(self.dispersion, 1) if allowance.any_law else 1)


def allowance_of(statistic: Statistic) -> Allowance:
    """What the statistic allows for by itself, whatever the p-value."""
    long_run = statistic.variance != "iid" or _is_built_in(statistic, "self_normalized")
    return Allowance(long_run or uses_ranks(statistic), long_run)


def uses_ranks(statistic: Statistic) -> bool:
    return _is_built_in(statistic, "pettitt")


def _is_built_in(statistic: Statistic, name: str) -> bool:
    return statistic.name == name and statistic.definition.function is None


def measure_noise(series: Series, locations: Sequence[int]) -> Noise:
    """From Pearson's residuals about the fit with these changes."""
    residuals = pearson_residuals(series, locations)
    residuals = residuals[~np.isnan(residuals).all(axis=1)]
    count, fitted = len(residuals), (len(locations) + 1) * (2 + series.family.has_trend) - 1
    if count <= fitted or not (squares := np.nanmean(residuals**2)):
        return Noise(1.0, 0.0)
    dispersion = squares * count / (count - fitted) if fixes_spread(series) else 1.0
    if has_changing_spread(series.family):
        dispersion = max((np.nanmean(residuals**4) / squares**2 - 1) / 2, 1)
    residuals = np.nan_to_num(residuals)
    r = (residuals[1:] * residuals[:-1]).sum() / (residuals**2).sum()
    # Each fitted parameter takes about (1 + r)/K from the correlation, and its own estimate 2r/K.
    correlation = min(r + (fitted * (1 + r) + 2 * r) / count, largest_correlation(count))
    return Noise(float(dispersion), float(correlation))


def pearson_residuals(series: Series, locations: Sequence[int]) -> np.ndarray:
    """In the shape of the data, with NaN where the fit leaves no room to vary."""
    residuals = np.full(series.data.shape, np.nan)
    for start, stop in itertools.pairwise([0, *locations, len(series)]):
        part = series.part(start, stop)
        mean, variance = series.family.moments(part.data, part.known)
        sd = np.broadcast_to(np.sqrt(variance), part.data.shape)
        np.divide(part.data - mean, sd, out=residuals[start:stop], where=sd > 0)
    return residuals


def largest_correlation(length: int) -> float:
    """That so many sections can show."""
    return length / (length + 4)


def fixes_spread(series: Series) -> bool:
    return series.family.fixes_spread or bool(series.known.get("known_variance"))


def has_changing_spread(family: Family) -> bool:
    return not {"sd", "cov"}.isdisjoint(family.named("changing"))


def fit_line(data: np.ndarray) -> np.ndarray:
    """The least-squares line along the last axis."""
    time = np.arange(data.shape[-1]) - (data.shape[-1] - 1) / 2
    mean = data.mean(axis=-1, keepdims=True)
    slope = ((data - mean) * time).sum(axis=-1, keepdims=True) / max(time @ time, 0.5)
    return mean + slope * time


@inline
def long_run_factor(correlation: Lanes) -> Lanes:
    """The variance of a long sum of AR(1) terms, over that of as many independent ones."""
    return (1.0 + correlation) / (1.0 - correlation)
