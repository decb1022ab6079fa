"""The options that turn a study's statistic into a whole procedure."""

from collections.abc import Mapping, Sequence
from typing import Any

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.p_values.counting import too_few_resamples
from mcsim.procedures.searches import SEARCHES
from mcsim.statistics.procedure import Procedure
from mcsim.statistics.statistic import Statistic
from mcsim.values import one_of, whole

MAX_RESAMPLES = 10**6
# Each α is stored apart.
MAX_LEVELS = 20
_USUAL_RESAMPLES = 999

READERS = {
    "p_value": one_of(P_VALUES),
    "resamples": whole(1, MAX_RESAMPLES),
    "search": one_of(SEARCHES),
}


def read_procedures(
    axes: Mapping[str, Sequence[Any]], alphas: Sequence[float]
) -> list[Procedure | None]:
    """Every combination of the values given for the keys of READERS; [None] if there are none."""
    if not axes:
        return [None]
    methods = axes.get("p_value", ["simulated"] if "search" in axes else [])
    if "resamples" in axes and not any(P_VALUES[each].resamples for each in methods):
        drawing = ", ".join(name for name, each in P_VALUES.items() if each.resamples)
        raise OptionError("resamples", f"nothing here draws any; give a p_value among {drawing}")
    if len(alphas) > MAX_LEVELS:
        key = next(iter(axes))
        raise OptionError(key, f"a procedure takes {MAX_LEVELS} levels at most; shorten alpha")
    counts = axes.get("resamples", [_USUAL_RESAMPLES])
    procedures = [
        Procedure(method, count if P_VALUES[method].resamples else None, search)
        for search in axes.get("search", [None])
        for method in methods
        for count in counts
    ]
    for each in procedures:
        if each.resamples and (problem := too_few_resamples(each.resamples, min(alphas))):
            raise OptionError("resamples", problem)
    return list(dict.fromkeys(procedures))


def check_procedure(family: Family, setting: Setting, statistic: Statistic) -> None:
    if (procedure := statistic.procedure) is None:
        return
    if procedure.search:
        SEARCHES[procedure.search](family, setting, statistic.bare, procedure.p_value)
    else:
        P_VALUES[procedure.p_value].check(family, setting, statistic.bare)
