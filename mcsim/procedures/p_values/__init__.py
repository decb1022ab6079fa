"""The registry of p-values."""

from mcsim.procedures.p_values.asymptotic import ASYMPTOTIC, ESTRELLA
from mcsim.procedures.p_values.contract import Calibration, Observed, PValue
from mcsim.procedures.p_values.counting import count_resamples
from mcsim.procedures.p_values.exact import EXACT
from mcsim.procedures.p_values.permutation import PERMUTATION
from mcsim.procedures.p_values.robust import ROBUST
from mcsim.procedures.p_values.simulated import SIMULATED

P_VALUES = {
    "simulated": SIMULATED,
    "permutation": PERMUTATION,
    "robust": ROBUST,
    "exact": EXACT,
    "asymptotic": ASYMPTOTIC,
    "estrella": ESTRELLA,
}


def find_p_value(method: str, observed: Observed, how: Calibration) -> PValue:
    """It is never below the method's floor, and is 1 where nothing speaks for a change."""
    way = P_VALUES[method]
    way.check(observed.series.family, observed.setting, observed.statistic)
    if way.resamples:
        found = count_resamples(way.resamples, observed, how)
    else:
        assert way.formula
        found = way.formula(observed, how)
    return found._replace(value=1.0 if observed.flat else max(found.value, found.floor))
