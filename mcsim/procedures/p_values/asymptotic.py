"""P-values from the limit law, and from Estrella's approximation to it."""

from dataclasses import replace

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.limits import Estrella
from mcsim.limits.base import LimitLaw
from mcsim.procedures.p_values.contract import Calibration, Method, Observed, PValue
from mcsim.statistics.statistic import Statistic

_SMALLEST_FLOAT = 1e-300
_FEWEST_EXPECTED = 5


def under_family(statistic: Statistic, family: str) -> Statistic:
    """With the limit that it has there: a trend's sections are not alike, as the others' are."""
    if family != "normal_trend":
        return statistic
    return replace(statistic, limit="trend_bessel" if statistic.limit == "trimmed_bessel" else None)


def _check_law(family: Family, setting: Setting, statistic: Statistic) -> None:
    if statistic.limit_law(setting.dimension) is None:
        raise OptionError("p_value", f"{statistic.description} has no limit law; use simulated")
    if under_family(statistic, family.name).limit_law(setting.dimension) is None:
        raise OptionError(
            "p_value",
            f"{statistic.description} has no limit law for {family.name}; use simulated, "
            "or the trimmed maximum of lrt, wald or score",
        )


def _check_estrella(family: Family, setting: Setting, statistic: Statistic) -> None:
    _check_law(family, setting, statistic)
    if statistic.limit != "trimmed_bessel" or statistic.aggregate != "max" or statistic.direction:
        raise OptionError(
            "p_value",
            "estrella is for the two-sided maximum of a trimmed statistic; use asymptotic",
        )
    if under_family(statistic, family.name).limit != statistic.limit:
        raise OptionError("p_value", f"estrella is not for {family.name}; use asymptotic")


def _asymptotic(observed: Observed, how: Calibration) -> PValue:
    statistic = under_family(observed.statistic, observed.series.family.name)
    law = statistic.limit_law(observed.setting.dimension)
    assert law
    return _from_law(law, observed, how.alpha)


def _estrella(observed: Observed, how: Calibration) -> PValue:
    law = Estrella(observed.setting.dimension, observed.statistic.trim or 0)
    return _from_law(law, observed, how.alpha)


def _from_law(law: LimitLaw, observed: Observed, alpha: float) -> PValue:
    floor = max(law.smallest_p, _SMALLEST_FLOAT)
    if alpha < law.smallest_p:
        raise OptionError(
            "alpha",
            f"the limit law of {observed.statistic.name} is known down to {floor:g}; "
            "use a larger one, or a simulated p-value",
        )
    doubts = [] if observed.flat else _doubts(observed)
    return PValue(law.sf(observed.value), law.isf(alpha), floor, doubts=doubts)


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


ASYMPTOTIC = Method(_asymptotic, check=_check_law)
ESTRELLA = Method(_estrella, check=_check_estrella)
