"""A p-value as the share of resamples that are as extreme."""

import math
from collections.abc import Callable

import numpy as np

from mcsim.errors import OptionError
from mcsim.procedures.p_values.contract import Calibration, Observed, PValue
from mcsim.procedures.resamples import Batch, Resamples
from mcsim.procedures.resampling import can_simulate
from mcsim.values import as_written


def count_resamples(
    make: Callable[[Batch], Resamples], observed: Observed, how: Calibration
) -> PValue:
    series, setting, statistic = observed.series, observed.setting, observed.statistic
    count = number_of_resamples(how.replicates, how.alpha, setting.length)
    if not can_simulate(series.family, setting):
        raise OptionError(
            "p_value", f"{setting.length:,} sections are too many to simulate; use asymptotic"
        )
    naming = (how.resampler.seed, np.zeros(1, int), np.array([how.start]))
    batch = Batch(series.family, setting, series.known, statistic, series.data[None], *naming)
    values = how.resampler.resampled(batch, make(batch), count)
    values = np.sort(np.fmax(values, -np.inf))
    as_large = int(np.count_nonzero(values > statistic.just_below(observed.value)))
    critical = values[-too_many(count, how.alpha)]
    return PValue((1 + as_large) / (1 + count), float(critical), 1 / (1 + count), count)


def too_many(count: int, alpha: float) -> int:
    """The p-value exceeds α once this many of `count` resamples are as extreme."""
    return math.floor((count + 1) * as_written(alpha))


def number_of_resamples(asked: int | None, alpha: float, length: int) -> int:
    """By default enough for 20 beyond the critical value, and fewer for a long sequence."""
    usual = 9999 if length <= 10_000 else 999
    count = asked or max(usual, min(math.ceil(20 / alpha) - 1, 10**6 - 1))
    if problem := too_few_resamples(count, alpha):
        raise OptionError("replicates", problem)
    return count


def too_few_resamples(count: int, alpha: float) -> str | None:
    if too_many(count, alpha):
        return None
    least = math.ceil(1 / alpha) - 1
    return f"with {count:,} no p-value can reach alpha {alpha:g}; use at least {least:,}"
