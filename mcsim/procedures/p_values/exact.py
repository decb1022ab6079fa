"""The conditional p-value of counts given their total, by recursion."""

from mcsim.errors import OptionError
from mcsim.exact.designs import SMALLEST_P, OutOfReachError, conditional_p_value
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.p_values.contract import Calibration, Method, Observed, PValue
from mcsim.statistics.statistic import Statistic


def _check(family: Family, setting: Setting, statistic: Statistic) -> None:
    obstacle = statistic.exact_obstacle
    if family.section_laws is None:
        obstacle = f"family {family.name} has no exact law (binomial and poisson do)"
    if obstacle:
        raise OptionError("p_value", f"{obstacle}; use simulated")


def _exact(observed: Observed, how: Calibration) -> PValue:
    series = observed.series
    try:
        found = conditional_p_value(
            series.family,
            observed.setting,
            observed.statistic,
            series.data,
            series.known,
            observed.value,
            how.alpha,
        )
    except OutOfReachError as error:
        raise OptionError("p_value", f"{error}; use simulated") from None
    return PValue(*found, SMALLEST_P)


EXACT = Method(_exact, check=_check, given_total=True)
