"""A condition as a statistic sees it."""

from mcsim.config.condition import Condition
from mcsim.statistics.statistic import Statistic


def limit_quantile(condition: Condition, statistic: Statistic, alpha: float) -> float:
    """NaN if the statistic has no limit law."""
    return statistic.critical_value(condition.dimension, alpha)


def rejection_threshold(condition: Condition, statistic: Statistic, alpha: float) -> float:
    """What the test rejects above; NaN if nothing says."""
    return limit_quantile(condition, statistic, alpha)
