"""A plan: a row for each model, change, statistic and α."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mcsim.config.study import Study
from mcsim.exact.designs import OutOfReachError
from mcsim.parallel import Progress, count_jobs
from mcsim.planning import search
from mcsim.planning.curve import Curve, Point
from mcsim.planning.request import Design, Request
from mcsim.study.uneven import uneven_nulls
from mcsim.summary.cautions import design_cautions
from mcsim.summary.design_columns import design_table
from mcsim.summary.exact_rows import exact_costs
from mcsim.summary.statistic_columns import statistic_table

LENGTHS = ("length", "length_low", "length_high", "length_stable")
_ESTIMATES = (
    *("adjusted_power", "adjusted_power_se", "adjusted_power_low", "adjusted_power_high"),
    *("adjusted_critical_value", "adjusted_size", "randomized_power"),
)
# About four seconds' worth of the operations that `exact_costs` counts.
_AFFORDABLE_OPERATIONS = 5e10


@dataclass(frozen=True)
class Row:
    curve: Curve
    point: Point  # at the planned length, or, if there is none, the best or the longest
    length: int | None = None
    length_low: int | None = None
    length_high: int | None = None
    length_stable: int | None = None
    relapses: tuple[int, ...] = ()


def find_rows(request: Request, jobs: Any, progress: Progress) -> list[Row]:
    pairs = list(itertools.product(request.designs, request.study.alphas))
    threads = count_jobs(jobs)
    progress.begin("Planning", len(pairs))
    return [_find_row(request, *pair, threads, progress) for pair in pairs]


def _find_row(request: Request, design: Design, alpha: float, jobs: int, progress: Progress) -> Row:
    left = 1.0

    def tick(share: float = 0.03) -> None:
        """How many lengths it will take is not known, so each counts for a share of the rest."""
        nonlocal left
        progress.advance(share * left)
        left *= 1 - share

    curve = Curve(request, design, alpha, jobs, tick)
    length = search.least_length(curve)
    if _wants_exact(curve, length):
        curve.is_exact = True
        length = search.least_length(curve)
    row = _unreached(curve) if length is None else _reached(curve, length)
    tick(1)
    return row


def _wants_exact(curve: Curve, length: int | None) -> bool:
    if curve.request.method or length is None:
        return curve.request.method == "exact"
    try:
        operations = sum(exact_costs(_study_of(curve, curve.points[length])).values())
    except OutOfReachError:
        return False
    # About as many lengths will be in doubt above the planned one as are below it.
    in_doubt = sum(curve.step(k) for k, p in curve.points.items() if k <= length and not p.is_clear)
    return operations * (2 * in_doubt + 1) <= _AFFORDABLE_OPERATIONS


def _study_of(curve: Curve, point: Point) -> Study:
    conditions = (point.condition.null, point.condition)
    return replace(curve.request.study, conditions=conditions, statistics=(curve.design.statistic,))


def _unreached(curve: Curve) -> Row:
    best, last = max(curve.points.values(), key=lambda p: p.low), curve.points[max(curve.points)]
    return Row(curve, best if best.low > last.high else last)


def _reached(curve: Curve, length: int) -> Row:
    low, high = search.interval(curve, length)
    search.draw_around(curve, length)
    relapses = search.relapses(curve, length)
    stable = min((k for k in curve.points if k > max(relapses, default=length - 1)), default=None)
    return Row(curve, curve.points[length], length, low, high, stable, tuple(relapses))


def cautions_about_designs(rows: list[Row]) -> list[str]:
    """Those of a study at the planned lengths."""
    found, trials = [], {}
    for row in rows:
        study = _study_of(row.curve, row.point)
        found += design_cautions(study, ()) if row.length else []
        # A short length shows a generator's own change best.
        null = replace(row.point.condition.null, length=min(row.point.condition.length, 1000))
        trials[null.id] = null
    study = replace(study, conditions=tuple(trials.values()), replicates=10_000)
    return list(dict.fromkeys([*design_cautions(study, uneven_nulls(study)), *found[:3]]))


def plan_table(rows: list[Row]) -> pd.DataFrame:
    request = rows[0].curve.request
    study = replace(request.study, conditions=tuple(row.point.condition for row in rows))
    designs = design_table(study).drop(columns="length")
    is_reached = pd.Series([row.length is not None for row in rows])
    designs["condition"] = designs.condition.where(is_reached)
    # The share before a change that is placed by count is no part of the design.
    designs["change_at"] = [row.point.condition.changes[0].at or float("nan") for row in rows]
    results = pd.DataFrame(
        {
            "alpha": [row.curve.alpha for row in rows],
            "power": request.power,
            **{name: pd.array([getattr(row, name) for row in rows], "Int64") for name in LENGTHS},
        }
    ).join(_estimates([row.point for row in rows]).where(is_reached, axis=0))
    designs = designs.rename(columns={name: f"{name}_" for name in results})
    statistics = statistic_table([row.curve.design.statistic for row in rows], study)
    return pd.concat([designs, statistics, results], axis=1)


def curve_table(rows: list[Row]) -> pd.DataFrame:
    tried = [(i, *each) for i, row in enumerate(rows) for each in sorted(row.curve.points.items())]
    numbers, lengths, points = zip(*tried, strict=True)
    return pd.DataFrame({"row": numbers, "length": lengths}).join(_estimates(list(points)))


def _estimates(points: list[Point]) -> pd.DataFrame:
    return pd.DataFrame([each.columns for each in points], columns=list(_ESTIMATES)).assign(
        method=["simulate" if each.replicates else "exact" for each in points],
        replicates=pd.array([each.replicates for each in points], "Int64"),
    )
