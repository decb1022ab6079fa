"""The share of sequences drawn from the family, with no change, that are as extreme."""

import math

import numpy as np

from mcsim.errors import OptionError
from mcsim.procedures.p_values.contract import Calibration, Observed, PValue
from mcsim.procedures.resampling import can_simulate
from mcsim.values import as_written


def simulated(observed: Observed, how: Calibration) -> PValue:
    series, setting, statistic = observed.series, observed.setting, observed.statistic
    count = _replicates(how, setting.length)
    if not can_simulate(series.family, setting):
        raise OptionError(
            "p_value", f"{setting.length:,} sections are too many to simulate; use asymptotic"
        )
    sampler = series.family.null_sampler(series.data, series.known)
    (values,) = how.resampler.maxima(
        series.family, setting, [statistic], sampler, how.purpose, count
    )
    values = np.sort(np.fmax(values, -np.inf))
    as_large = int(np.count_nonzero(values > statistic.just_below(observed.value)))
    critical = values[-math.floor((count + 1) * as_written(how.alpha))]
    return PValue((1 + as_large) / (1 + count), float(critical), 1 / (1 + count), count)


def _replicates(how: Calibration, length: int) -> int:
    """By default enough for 20 beyond the critical value, and fewer for a long sequence."""
    usual = 9999 if length <= 10_000 else 999
    count = how.replicates or max(usual, min(math.ceil(20 / how.alpha) - 1, 10**6 - 1))
    if (count + 1) * as_written(how.alpha) < 1:
        raise OptionError(
            "replicates",
            f"with {count:,} no p-value can reach alpha {how.alpha:g}; "
            f"use at least {math.ceil(1 / how.alpha) - 1:,}",
        )
    return count
