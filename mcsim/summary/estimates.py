"""Rates, quantiles and their Monte Carlo errors, for one statistic under one condition."""

import bisect
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from mcsim.config.assumptions import rejection_threshold
from mcsim.store.tally import Table
from mcsim.summary.counts import Cell, Counts, ReplicateCounts, TallyCounts, tally_of
from mcsim.summary.power import Z95, Around, power_columns, power_errors
from mcsim.values import as_written

# A row of the summary for each α, without the columns that describe the design.
Rows = list[dict[str, Any]]

QUANTILES = ("empirical_quantile", "quantile_low", "quantile_high")
# In a row of a power study, and not a column: how its replicates fall at the null's quantiles.
AROUND = "around"


@functools.lru_cache(maxsize=4096)
def quantile_ranks(count: int, alpha: float, risk: float = 0.025) -> tuple[int, int, int]:
    """The rank of the quantile of order 1 − α, and two that each miss it with at most `risk`."""

    def binomial_quantile(probability: float) -> int:
        def cdf(x: int) -> float:
            return special.betainc(count - x, x + 1, alpha)

        return bisect.bisect_left(range(count), probability, key=cdf)

    rank = math.ceil((1 - as_written(alpha)) * count)
    return rank, binomial_quantile(risk), binomial_quantile(1 - risk) + 1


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


def count_cell(
    cell: Cell, count: int, criticals: Sequence[float], ranks: Sequence[int], *, binned: bool
) -> Counts:
    if binned:
        return TallyCounts(tally_of(cell, criticals))
    return ReplicateCounts(cell, count, criticals, ranks)


def estimate(cell: Cell, alphas: Sequence[float], null_rows: Rows | None, *, binned: bool) -> Rows:
    """If `binned`, as with `keep: summary`, whatever is kept."""
    holdings, condition, statistic, span = cell
    if not (count := holdings.count(condition, statistic, span)):
        return [{"replicates": 0, "n_infinite": 0, "n_undefined": 0} for _ in alphas]
    criticals = [rejection_threshold(condition, statistic, alpha) for alpha in alphas]
    of_null = [row[name] for row in null_rows or () if AROUND in row for name in QUANTILES]
    ranks = [quantile_ranks(count, alpha) for alpha in alphas]
    wanted = [*criticals, *([] if binned else of_null)], [rank for own in ranks for rank in own]
    counts = count_cell(cell, count, *wanted, binned=binned)
    shared = _whatever_the_level(counts, condition.location)
    rows = []
    for critical, (rank, low, high) in zip(criticals, ranks, strict=True):
        quantiles = counts.at_least(rank), counts.at_most(low), counts.at_least(high)
        rows.append(shared | dict(zip(QUANTILES, quantiles, strict=True)))
        if not math.isnan(critical):
            rows[-1] |= _rejection_columns(*counts.rejections(critical), count)
    if not condition.has_change:
        _add_sizes(rows, counts, for_powers=holdings.study.has_changes)
    elif null_rows and of_null:
        arounds = _around(counts, of_null)
        for row, null_row, own, alpha in zip(rows, null_rows, arounds, alphas, strict=True):
            row |= power_columns(null_row[AROUND].at, own.at, alpha) | {AROUND: own}
            row |= power_errors(null_row[AROUND], own, alpha)
    return rows


def _whatever_the_level(counts: Counts, location: int | None) -> dict[str, Any]:
    skipped = counts.frequencies.get("infinite")
    infinite = skipped.count_of(1) if skipped else counts.infinite
    return {
        "replicates": counts.count,
        "n_infinite": infinite,
        "n_undefined": counts.undefined,
        "infinite_rate": infinite / counts.count,
        **({} if location is None else _location_errors(counts.frequencies["location"], location)),
    }


def _rejection_columns(least: int, most: int, count: int) -> dict[str, float]:
    """Where the count is known only to lie between two, there is an interval and no rate."""
    if least == most:
        return rate_with_error(least, count)
    ends = {"rejection_low": least, "rejection_high": most}
    return {name: rate_with_error(each, count)[name] for name, each in ends.items()}


def _around(counts: Counts, quantiles: Sequence[float]) -> list[Around]:
    """`quantiles` has those of `QUANTILES` for each level in turn."""
    splits = counts.split(quantiles, ties=True)
    return [Around(counts.count, *splits[i : i + 3]) for i in range(0, len(splits), 3)]


def _add_sizes(rows: Rows, counts: Counts, *, for_powers: bool) -> None:
    if for_powers:
        arounds = _around(counts, [row[name] for row in rows for name in QUANTILES])
        for row, own in zip(rows, arounds, strict=True):
            row[AROUND] = own
    splits = counts.split([row["empirical_quantile"] for row in rows], ties=False)
    for row, split in zip(rows, splits, strict=True):
        row["attained_size"] = split.beyond


def mean_and_se(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    count = int(counts.sum())
    mean = math.fsum(counts * values) / count
    spread = math.fsum(counts * (values - mean) ** 2)
    return mean, math.sqrt(spread / (count * (count - 1))) if count > 1 else math.nan


def _location_errors(frequencies: Table, location: int) -> dict[str, float]:
    """From whole counts, so that the result does not depend on how the replicates were cut up."""
    is_located = frequencies.values > 0
    weights, errors = frequencies.counts[is_located], frequencies.values[is_located] - location
    if not weights.any():
        return {}
    (bias, bias_se), (mse, mse_se) = mean_and_se(errors, weights), mean_and_se(errors**2, weights)
    return {
        "location_bias": bias,
        "location_bias_se": bias_se,
        "location_rmse": math.sqrt(mse),
        "location_rmse_se": mse_se / (2 * math.sqrt(mse)) if mse else 0.0,
    }
