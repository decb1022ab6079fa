"""The tidy summary: a row for each condition, statistic and α."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim.config.assumptions import limit_quantile
from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.parallel import NoProgress, Progress, in_threads
from mcsim.statistics.statistic import Statistic
from mcsim.summary.columns import RESULT_COLUMNS
from mcsim.summary.counts import Cell
from mcsim.summary.design_columns import design_table
from mcsim.summary.estimates import Rows, estimate
from mcsim.summary.precision import Demand
from mcsim.summary.procedure_rows import SEARCH_COLUMNS, procedure_rows
from mcsim.summary.statistic_columns import statistic_table
from mcsim.summary.verdicts import replicates_needed, verdicts

_COUNTS = ("replicates", "n_infinite", "n_undefined")

Estimator = Callable[[Condition, Statistic, Sequence[float], Rows | None, threading.Event], Rows]


def summarise_replicates(
    demand: Demand,
    study: Study,
    alphas: Sequence[float],
    jobs: int,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """`study` may have only some of the conditions that are held."""
    spans = {each: range(demand.replicates(each)) for each in study.conditions}

    def estimator(condition: Condition, statistic: Statistic, *rest: Any) -> Rows:
        cell = Cell(demand.holdings, condition, statistic, spans[condition])
        if statistic.procedure:
            return procedure_rows(cell, rest[0], binned=study.keeps_summary)
        return estimate(cell, *rest[:2], binned=study.keeps_summary)

    progress = progress or NoProgress()
    progress.begin("Summarising", sum(map(len, spans.values())) * len(study.statistics))
    costs = {condition: len(span) for condition, span in spans.items()}
    # Small cells are mostly Python, where threads only wait for each other.
    threads = jobs if max(costs.values()) > 20_000 else 1
    return summarise(study, estimator, alphas, threads, progress, costs)


def summarise(
    study: Study,
    estimator: Estimator,
    alphas: Sequence[float],
    jobs: int = 1,
    progress: Progress | None = None,
    costs: Mapping[Condition, float] | None = None,
) -> pd.DataFrame:
    """Nulls go first, since a change is judged at its null's quantiles."""
    cells: dict[tuple[str, str], Rows] = {}

    def work(cell: tuple[Condition, Statistic], cancel: threading.Event) -> Rows:
        condition, statistic = cell
        null_rows = cells[condition.null.id, statistic.id] if condition.has_change else None
        return estimator(condition, statistic, alphas, null_rows, cancel)

    for changes in (False, True):
        conditions = [each for each in study.conditions if each.has_change == changes]
        conditions.sort(key=lambda each: -costs[each] if costs else 0)
        pairs = [(condition, each) for condition in conditions for each in study.statistics]
        for (condition, statistic), rows in in_threads(work, pairs, jobs):
            cells[condition.id, statistic.id] = rows
            if progress and costs:
                progress.advance(costs[condition])
    return _assemble(study, alphas, cells)


def _assemble(
    study: Study, alphas: Sequence[float], cells: dict[tuple[str, str], Rows]
) -> pd.DataFrame:
    rows = [
        {**row, "asymptotic_quantile": limit_quantile(condition, statistic, alpha)}
        for condition in study.conditions
        for statistic in study.statistics
        for alpha, row in zip(alphas, cells[condition.id, statistic.id], strict=True)
    ]
    searches = any(each.procedure and each.procedure.search for each in study.statistics)
    results: dict[str, Any] = {
        name: np.array([row.get(name, np.nan) for row in rows], float)
        for name in (*RESULT_COLUMNS, *SEARCH_COLUMNS * searches)
    }
    for name in _COUNTS:
        exact = study.method == "exact"
        results[name] = (
            pd.array(results[name], "Int64") if exact else results[name].astype(np.int64)
        )
    shape = (len(study.conditions), len(study.statistics), len(alphas))
    of_condition, of_statistic, of_alpha = np.indices(shape).reshape(3, -1)
    alpha = np.array(alphas)[of_alpha]
    is_null = np.array([not each.has_change for each in study.conditions])[of_condition]
    numbers = pd.DataFrame({"alpha": alpha, "method": study.method, **results})
    numbers["verdict"] = verdicts(numbers, is_null)
    numbers["replicates_needed"] = replicates_needed(numbers)
    parts = [
        design_table(study).take(of_condition),
        statistic_table(study.statistics, study).take(of_statistic),
        numbers,
    ]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
