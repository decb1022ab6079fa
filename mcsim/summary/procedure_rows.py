"""How often a whole procedure finds a change, and how well a search finds them all."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsim.statistics.procedure import CHANGES, HAUSDORFF, Decision
from mcsim.store.tally import Table
from mcsim.summary.counts import Cell
from mcsim.summary.estimates import Rows, count_cell, estimate, mean_and_se, rate_with_error

COUNT_RATES = ("right_count_rate", "too_many_rate", "too_few_rate")
SEARCH_COLUMNS = tuple(
    column
    for name in (*COUNT_RATES, HAUSDORFF)
    for column in (name, f"{name.removesuffix('_rate')}_se")
)

_OF_THE_STATISTIC = ("n_infinite", "n_undefined", "infinite_rate")


def procedure_rows(cell: Cell, alphas: Sequence[float], *, binned: bool) -> Rows:
    """It has no critical value, so no quantiles and no adjusted power."""
    statistic = cell.statistic
    assert statistic.procedure
    [bare] = estimate(cell._replace(statistic=statistic.bare), alphas[:1], None, binned=binned)
    # A search has locations of its own.
    located = () if statistic.procedure.search else ("location_",)
    shared = {k: v for k, v in bare.items() if k in _OF_THE_STATISTIC or k.startswith(located)}
    return [shared | decided(cell, alpha, binned=binned) for alpha in alphas]


def decided(cell: Cell, alpha: float, *, binned: bool) -> dict[str, Any]:
    """The columns that come from the procedure's decisions at this level."""
    holdings, condition, statistic, span = cell

    def frequencies(outcome: str) -> Table | None:
        record = statistic.recording(Decision(alpha, outcome))
        if not (count := holdings.count(condition, record, span)):
            return None
        counts = count_cell(cell._replace(statistic=record), count, [], [], binned=binned)
        return counts.frequencies[outcome]

    if (changes := frequencies(CHANGES)) is None:
        return {"replicates": 0}
    count = int(changes.counts.sum())
    row = {"replicates": count, **rate_with_error(count - changes.count_of(0), count)}
    # A gradual change has no true number or place.
    if condition.locations is None or (distances := frequencies(HAUSDORFF)) is None:
        return row
    excess = np.sign(changes.values - len(condition.locations))
    rates = [rate_with_error(int(changes.counts[excess == s].sum()), count) for s in (0, 1, -1)]
    values = [each[name] for each in rates for name in ("rejection_rate", "rejection_se")]
    values += mean_and_se(*distances)
    return row | dict(zip(SEARCH_COLUMNS, values, strict=True))
