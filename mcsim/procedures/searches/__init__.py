"""The registry of searches for several changes.

Each has a check, which refuses before any work the designs and options that it has no meaning for.
"""

from collections.abc import Callable

from mcsim.errors import InputError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.searches.binary import check_binary
from mcsim.procedures.searches.optimal import check_optimal
from mcsim.statistics.statistic import Statistic

SEARCHES: dict[str, Callable[[Family, Setting, Statistic, str], None]] = {
    "binary": check_binary,
    "optimal": check_optimal,
}


def can_search(
    search: str, family: Family, setting: Setting, statistic: Statistic, method: str
) -> bool:
    try:
        SEARCHES[search](family, setting, statistic, method)
    except InputError:
        return False
    return True
