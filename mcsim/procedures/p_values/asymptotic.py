"""P-values from the limit law, and from Estrella's approximation to it."""

import numpy as np

from mcsim.errors import OptionError
from mcsim.limits import Estrella
from mcsim.limits.base import LimitLaw
from mcsim.procedures.p_values.contract import Calibration, Observed, PValue

_SMALLEST_FLOAT = 1e-300
_FEWEST_EXPECTED = 5


def asymptotic(observed: Observed, how: Calibration) -> PValue:
    return _from_law(_limit_law(observed), observed, how.alpha)


def estrella(observed: Observed, how: Calibration) -> PValue:
    _limit_law(observed)
    if observed.statistic.limit != "trimmed_bessel":
        raise OptionError("p_value", "estrella is for the trimmed statistics; use asymptotic")
    law = Estrella(observed.setting.dimension, observed.statistic.trim or 0)
    return _from_law(law, observed, how.alpha)


def _limit_law(observed: Observed) -> LimitLaw:
    statistic = observed.statistic
    if (law := statistic.limit_law(observed.setting.dimension)) is None:
        raise OptionError("p_value", f"{statistic.description} has no limit law; use simulated")
    return law


def _from_law(law: LimitLaw, observed: Observed, alpha: float) -> PValue:
    doubts = [] if observed.flat else _doubts(observed)
    return PValue(law.sf(observed.value), law.isf(alpha), _SMALLEST_FLOAT, doubts=doubts)


def _doubts(observed: Observed) -> list[str]:
    series, setting = observed.series, observed.setting
    candidates = observed.statistic.candidates(setting)
    fix = "so the asymptotic p-value is unsafe; use a simulated one"
    if observed.infinite:
        return [f"the statistic is infinite at some split, {fix}"]
    side = min(setting.size_before[candidates[0]], setting.size_after[candidates[-1]])
    if not series.family.discrete:
        short = side < _FEWEST_EXPECTED * setting.min_side
        return [f"some splits leave very few observations on one side, {fix}"] if short else []
    totals, size = series.data.sum(axis=0), setting.size_before[-1]
    if setting.sizes_are_trials and len(totals) == 1:
        totals = np.append(totals, size - totals[0])
    if totals.min() * side / size < _FEWEST_EXPECTED:
        return [
            f"the counts are sparse (under {_FEWEST_EXPECTED} expected beside some splits), {fix}"
        ]
    return []
