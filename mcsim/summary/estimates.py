"""Rates, quantiles and their Monte Carlo errors, for one statistic under one condition."""

import bisect
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from mcsim.config.assumptions import rejection_threshold
from mcsim.config.condition import Condition
from mcsim.statistics.statistic import Statistic, above
from mcsim.store.replicates import Store
from mcsim.summary.order_statistics import Ranking
from mcsim.summary.threshold_counts import ThresholdCounts
from mcsim.values import as_written

# A row of the summary for each α, without the columns that describe the design.
Rows = list[dict[str, Any]]

Z95 = 1.959963984540054
QUANTILES = ("empirical_quantile", "quantile_low", "quantile_high")


@functools.lru_cache(maxsize=4096)
def quantile_ranks(count: int, alpha: float) -> tuple[int, int, int]:
    """The rank of the quantile of order 1 − α, and two that enclose it with probability ≥ 95%."""

    def binomial_quantile(probability: float) -> int:
        def cdf(x: int) -> float:
            return special.betainc(count - x, x + 1, alpha)

        return bisect.bisect_left(range(count), probability, key=cdf)

    rank = math.ceil((1 - as_written(alpha)) * count)
    return rank, binomial_quantile(0.025), binomial_quantile(0.975) + 1


def rate_with_error(successes: int, count: int) -> dict[str, float]:
    """With Wilson's interval."""
    rate, pull = successes / count, Z95**2 / count
    se = math.sqrt(rate * (1 - rate) / count)
    centre, reach = rate + pull / 2, math.sqrt((Z95 * se) ** 2 + pull**2 / 4)
    return {
        "rejection_rate": rate,
        "rejection_se": se,
        "rejection_low": (centre - reach) / (1 + pull) if successes else 0.0,
        "rejection_high": (centre + reach) / (1 + pull) if successes < count else 1.0,
    }


class _Counts:
    """What one pass over a statistic's replicates can count, whatever their quantiles."""

    def __init__(self, thresholds: np.ndarray, skips: bool, length: int) -> None:
        # Only an infinite value reaches ∞, and only NaN fails to reach −∞.
        self._counter = ThresholdCounts(np.append(thresholds, [np.inf, -np.inf]))
        self._skips, self._skipped = skips, 0
        self.beyond = self._counter.exceeding[:-2].reshape(thresholds.shape)
        self.locations = np.zeros(length + 1 if length else 0, np.int64)

    def add(self, values: np.ndarray, *others: np.ndarray) -> None:
        self._counter.add(values)
        if self._skips:
            self._skipped += int(np.count_nonzero(others[0]))
        if len(self.locations):
            np.add.at(self.locations, others[-1], 1)

    @property
    def infinite(self) -> int:
        return self._skipped if self._skips else int(self._counter.reaching[-2])

    @property
    def defined(self) -> int:
        return int(self._counter.reaching[-1])


def estimate(
    store: Store,
    condition: Condition,
    statistic: Statistic,
    span: range,
    alphas: Sequence[float],
    null_rows: Rows | None,
) -> Rows:
    count = store.count(condition.id, statistic.id, span)
    if not count:
        return [{"replicates": 0, "n_infinite": 0, "n_undefined": 0} for _ in alphas]
    # Counted beyond: the asymptotic quantile, and the null's empirical one with its interval.
    limits = [[rejection_threshold(condition, statistic, alpha)] for alpha in alphas]
    for of_alpha, null_row in zip(limits, null_rows or (), strict=False):
        of_alpha += [null_row.get(name, np.nan) for name in QUANTILES]
    thresholds = above(np.array(limits, float))
    # Unless infinite candidates are skipped, the value itself shows them.
    skips = statistic.boundary == "skip"
    columns = ["value", *["infinite"] * skips, *["location"] * bool(condition.location)]
    counts = _Counts(thresholds, skips, condition.length if condition.location else 0)

    def counted() -> Iterator[np.ndarray]:
        for chunk in store.read(condition.id, statistic.id, span, columns):
            counts.add(*chunk)
            yield chunk[0]

    def again() -> Iterator[np.ndarray]:
        return (values for (values,) in store.read(condition.id, statistic.id, span, ["value"]))

    ranks = [quantile_ranks(count, alpha) for alpha in alphas]
    ranking = Ranking(counted(), again, count, [rank for own in ranks for rank in own])
    shared = {
        "replicates": count,
        "n_infinite": counts.infinite,
        "n_undefined": count - counts.defined,
        "infinite_rate": counts.infinite / count,
        **(_location_errors(counts.locations, condition.location) if condition.location else {}),
    }
    rows = [shared | dict(zip(QUANTILES, map(ranking.value, own), strict=True)) for own in ranks]
    for row, own, beyond in zip(rows, thresholds, counts.beyond, strict=True):
        if not math.isnan(own[0]):
            row |= rate_with_error(int(beyond[0]), count)
        if null_rows and not math.isnan(own[1]):
            power, higher, lower = beyond[1:] / count
            # The power moves by this much as the critical value moves over its 95% interval.
            from_critical = (higher - lower) / (2 * Z95)
            row["adjusted_power"] = power
            row["adjusted_power_se"] = math.sqrt(power * (1 - power) / count + from_critical**2)
    if not null_rows:
        exceeding = ranking.count_above([above(row["empirical_quantile"]) for row in rows])
        for row, number in zip(rows, exceeding, strict=True):
            row["attained_size"] = number / count
    return rows


def _location_errors(frequencies: np.ndarray, location: int) -> dict[str, float]:
    """From whole counts, so that the result does not depend on how the replicates were cut up."""
    seen = np.flatnonzero(frequencies[1:]) + 1
    if not len(seen):
        return {}
    weights, errors = frequencies[seen], (seen - location).astype(float)
    count = int(weights.sum())

    def mean_and_se(values: np.ndarray) -> tuple[float, float]:
        mean = math.fsum(weights * values) / count
        spread = math.fsum(weights * (values - mean) ** 2)
        return mean, math.sqrt(spread / (count * (count - 1))) if count > 1 else math.nan

    (bias, bias_se), (mse, mse_se) = mean_and_se(errors), mean_and_se(errors**2)
    return {
        "location_bias": bias,
        "location_bias_se": bias_se,
        "location_rmse": math.sqrt(mse),
        "location_rmse_se": mse_se / (2 * math.sqrt(mse)) if mse else 0.0,
    }
