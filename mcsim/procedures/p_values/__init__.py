"""The registry of p-values."""

from mcsim.procedures.p_values.asymptotic import asymptotic, estrella
from mcsim.procedures.p_values.contract import Method
from mcsim.procedures.p_values.exact import exact
from mcsim.procedures.p_values.simulated import simulated

P_VALUES: dict[str, Method] = {
    "simulated": simulated,
    "exact": exact,
    "asymptotic": asymptotic,
    "estrella": estrella,
}
