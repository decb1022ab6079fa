"""The tidy summary: a row for each condition, statistic and α."""

import json
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim.config.study import Condition, Sections, Study
from mcsim.families import get_family
from mcsim.parallel import NoProgress, Progress, in_threads
from mcsim.statistics.statistic import Statistic
from mcsim.study.estimates import Rows, estimate
from mcsim.study.precision import replicates_wanted
from mcsim.study.store import Store

# Bradley's band for an accurate size, as multiples of α.
BAND = (0.9, 1.1)

STATISTIC_COLUMNS = ("statistic", "lambda_", "phi", "trim", "trim_rounding", "boundary")
_COUNTS = ("replicates", "n_infinite", "n_undefined")
_RESULT_COLUMNS = (
    *("replicates", "empirical_quantile", "quantile_low", "quantile_high", "attained_size"),
    *("asymptotic_quantile", "rejection_rate", "rejection_se", "rejection_low", "rejection_high"),
    *("verdict", "n_infinite", "n_undefined", "infinite_rate"),
    *("adjusted_power", "adjusted_power_se"),
    *("location_bias", "location_bias_se", "location_rmse", "location_rmse_se"),
)
_TAKEN = {"condition", "statistic_id", "alpha", "method", *STATISTIC_COLUMNS, *_RESULT_COLUMNS}

Estimator = Callable[[Condition, Statistic, Sequence[float], Rows | None, threading.Event], Rows]


def summarise_replicates(
    study: Study, store: Store, alphas: Sequence[float], jobs: int, progress: Progress | None = None
) -> pd.DataFrame:
    spans = {each: range(replicates_wanted(study, store, each)) for each in study.conditions}

    def estimator(condition: Condition, statistic: Statistic, *rest: Any) -> Rows:
        return estimate(store, condition, statistic, spans[condition], *rest[:2])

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
        null_rows = cells[condition.null.id, statistic.id] if condition.location else None
        return estimator(condition, statistic, alphas, null_rows, cancel)

    for changes in (False, True):
        conditions = [each for each in study.conditions if bool(each.location) == changes]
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
        {**row, "asymptotic_quantile": statistic.critical_value(condition.dimension, alpha)}
        for condition in study.conditions
        for statistic in study.statistics
        for alpha, row in zip(alphas, cells[condition.id, statistic.id], strict=True)
    ]
    results: dict[str, Any] = {
        name: np.array([row.get(name, np.nan) for row in rows], float) for name in _RESULT_COLUMNS
    }
    for name in _COUNTS:
        exact = study.method == "exact"
        results[name] = (
            pd.array(results[name], "Int64") if exact else results[name].astype(np.int64)
        )
    shape = (len(study.conditions), len(study.statistics), len(alphas))
    of_condition, of_statistic, of_alpha = np.indices(shape).reshape(3, -1)
    alpha = np.array(alphas)[of_alpha]
    is_null = np.array([each.change_at is None for each in study.conditions])[of_condition]
    results["verdict"] = _verdicts(
        results["rejection_low"], results["rejection_high"], alpha, is_null
    )
    parts = [
        design_table(study).take(of_condition),
        statistic_table(study.statistics).take(of_statistic),
        pd.DataFrame({"alpha": alpha, "method": study.method, **results}),
    ]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)


def _text(values: Any) -> pd.Series:
    """A column of text that is typed as text even when it is all null."""
    return pd.Series(values, dtype=pd.Series([""]).dtype)


def _verdicts(
    low: np.ndarray, high: np.ndarray, alpha: np.ndarray, is_null: np.ndarray
) -> pd.Series:
    least, most = BAND[0] * alpha, BAND[1] * alpha
    cases = [~is_null | np.isnan(low), high < least, low > most, (low >= least) & (high <= most)]
    names = np.array([None, "conservative", "liberal", "accurate", "undecided"])
    return _text(names[np.select(cases, range(4), 4)])


def statistic_table(statistics: Sequence[Statistic]) -> pd.DataFrame:
    columns = {}
    for name in (*STATISTIC_COLUMNS, "statistic_id"):
        attribute = {"statistic": "name", "statistic_id": "id"}.get(name, name)
        values = [getattr(each, attribute) for each in statistics]
        columns[name] = (
            pd.Series(values, dtype=float) if name in ("lambda_", "trim") else _text(values)
        )
    return pd.DataFrame(columns)


def design_table(study: Study) -> pd.DataFrame:
    """A row for each condition. A vector or matrix is JSON text, which any reader can group by."""
    records = [_design_record(each) for each in study.conditions]
    names = list(dict.fromkeys(name for record in records for name in record))
    columns = {}
    for name in sorted(names, key=lambda each: each.startswith("change_")):
        values = [record.get(name) for record in records]
        if any(isinstance(each, str | tuple) for each in values):
            values = [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]
            columns[name] = _text(values)
        elif any(isinstance(each, bool) for each in values):
            columns[name] = pd.Series(values, dtype="boolean" if None in values else bool)
        else:
            columns[name] = pd.Series(values, dtype=float if None in values else None)
    return pd.DataFrame(columns)


def _design_record(condition: Condition) -> dict[str, Any]:
    record = {"condition": condition.id, "family": condition.family, "length": condition.length}
    if condition.generator:
        record["generator"] = condition.generator
    own = get_family(condition.family).named()
    for name in (*own, *sorted(set(condition.parameters) - set(own))):
        value = condition.parameters[name]
        if isinstance(value, Sections):
            record |= {name: None, f"{name}_per_section": value.label}
        else:
            record[name + "_" * (name in _TAKEN or hasattr(pd.DataFrame, name))] = value
    if condition.change_at is not None:
        record["change_at"] = condition.change_at
        record |= {
            f"change_{name}": condition.change[name] for name in own if name in condition.change
        }
    return record
