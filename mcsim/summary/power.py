"""Power at the critical value of the same design with no change, and its Monte Carlo error."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcsim.summary.counts import Split

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Around:
    """How some replicates fall at the null's quantile, and at the ends of its 95% interval."""

    count: int
    at: Split
    low: Split
    high: Split


def tie_share(null: Split, alpha: float) -> float:
    """How often a tie with the critical value must reject, for a size of exactly α."""
    return min(max((alpha - null.beyond) / null.tied, 0), 1) if null.tied > 0 else 0.0


def power_columns(null: Split, change: Split, alpha: float) -> dict[str, float]:
    return {
        "adjusted_power": change.beyond,
        "adjusted_critical_value": change.critical,
        "adjusted_size": null.beyond,
        "randomized_power": change.beyond + tie_share(null, alpha) * change.tied,
    }


def error_from_critical(change: Around) -> float:
    """From how far the power moves as the critical value moves over its interval."""
    return (change.low.beyond - change.high.beyond) / (2 * Z95)


def power_errors(null: Around, change: Around, alpha: float) -> dict[str, float]:
    power = change.at.beyond
    low, high = _adjusted_interval(null, change)
    return {
        "adjusted_power_se": math.sqrt(
            power * (1 - power) / change.count + error_from_critical(change) ** 2
        ),
        "adjusted_power_low": low,
        "adjusted_power_high": high,
        "randomized_power_se": _randomized_error(null, change, alpha),
    }


def lower_bound(rate: float, count: int, risk: float = 0.025) -> float:
    """Clopper and Pearson's."""
    hits = round(rate * count)
    return special.betaincinv(hits, count - hits + 1, risk) if hits else 0.0


def _adjusted_interval(null: Around, change: Around) -> tuple[float, float]:
    """Each side adds the power's error to its move to that end of the quantile's interval.

    Where the move is smooth the two add in quadrature. A jump over a tied value either happens or
    does not, so with ties they add in full.
    """
    count, power = change.count, change.at.beyond
    # Only three of the values in the interval are seen, and the heaviest may be another. The
    # null's own order statistic is no tie.
    weight = min(4 * max(_tied_part(null, 1 / null.count), _tied_part(change, 0)), 1)

    def reach(move: float, rate: float) -> float:
        error = rate - lower_bound(rate, count)
        return weight * (move + error) + (1 - weight) * math.hypot(move, error)

    down = reach(power - change.high.beyond, change.high.beyond)
    up = reach(change.low.beyond - power, 1 - change.low.beyond)
    return max(power - down, 0.0), min(power + up, 1.0)


def _tied_part(sample: Around, itself: float) -> float:
    """Of the values within the quantile's interval, those that tie with it or with an end."""
    within = sample.low.beyond + sample.low.tied - sample.high.beyond
    tied = sum(max(each.tied - itself, 0) for each in (sample.low, sample.at, sample.high))
    return tied / within if within > 0 else 0.0


def _randomized_error(null: Around, change: Around, alpha: float) -> float:
    """Randomized power is the curve of power against size, joined by straight lines, at α."""
    share = tie_share(null.at, alpha)

    def variance(sample: Around) -> float:
        _, beyond, tied = sample.at
        return max(beyond + share**2 * tied - (beyond + share * tied) ** 2, 0) / sample.count

    def corners(sample: Around) -> np.ndarray:
        splits = (sample.high, sample.at, sample.low)
        return np.sort([each.beyond + side * each.tied for each in splits for side in (0, 1)])

    sizes = alpha + Z95 * math.sqrt(variance(null)) * np.array([-1, 1])
    lower, higher = np.interp(sizes, corners(null), corners(change))
    return math.sqrt(variance(change) + ((higher - lower) / (2 * Z95)) ** 2)
