"""Size-adjusted power from values held in memory: sorted, and with −∞ for NaN."""

import math

import numpy as np

from mcsim.statistics.ties import above
from mcsim.summary.counts import Split, short_of
from mcsim.summary.estimates import quantile_ranks
from mcsim.summary.power import Around, lower_bound, power_columns, power_errors


def sample_power(null: np.ndarray, change: np.ndarray, alpha: float) -> dict[str, float]:
    """The columns of a summary that concern adjusted and randomized power."""
    quantiles = [_at_rank(null, rank) for rank in quantile_ranks(len(null), alpha)]
    of_null, own = (Around(len(v), *(_split(v, q) for q in quantiles)) for v in (null, change))
    return power_columns(of_null.at, own.at, alpha) | power_errors(of_null, own, alpha)


def power_bounds(
    null: np.ndarray, change: np.ndarray, alpha: float, risk: float
) -> tuple[float, float]:
    """Each is wrong only if a bound on the critical value or one on the rate is, at `risk` each."""
    _, *ranks = quantile_ranks(len(null), alpha, risk)
    most, least = (_split(change, _at_rank(null, rank)).beyond for rank in ranks)
    return lower_bound(least, len(change), risk), 1 - lower_bound(1 - most, len(change), risk)


def _at_rank(values: np.ndarray, rank: int) -> float:
    if not 1 <= rank <= len(values):
        return math.inf if rank > 0 else -math.inf
    return float(values[rank - 1])


def _split(values: np.ndarray, critical: float) -> Split:
    under, up_to = values.searchsorted([short_of(critical), above(critical)], "right").tolist()
    return Split(critical, (len(values) - up_to) / len(values), (up_to - under) / len(values))
