"""The conditional p-value of counts given their total, by recursion."""

from mcsim.errors import OptionError
from mcsim.exact.designs import SMALLEST_P, OutOfReachError, conditional_p_value
from mcsim.procedures.p_values.contract import Calibration, Observed, PValue


def exact(observed: Observed, how: Calibration) -> PValue:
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
