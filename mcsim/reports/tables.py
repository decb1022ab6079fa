"""The tables of a study."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from mcsim.reports import numbers
from mcsim.reports.document import Cell, Table
from mcsim.reports.pivot import fitted, pivot
from mcsim.reports.view import StudyView
from mcsim.summary.verdicts import BAND
from mcsim.text import show_number

_MOST_PAPER_COLUMNS = 4
# Power that ties with the critical value must cost before it is shown both ways.
_LOST_TO_TIES = 0.01

_ROUNDED = "Critical values are rounded up; reject when the statistic exceeds one."
_COUNTS = {
    "right_count_rate": "just the true number of changes",
    "too_few_rate": "too few changes",
    "too_many_rate": "too many changes",
}


class SizeTables(NamedTuple):
    every: list[Table]
    critical_values: list[Table]  # those among them that hold these


def _band(view: StudyView) -> str:
    what = "the size lies" if view.exact else "the whole 95% interval lies"
    return f"↓ conservative, ↑ liberal: {what} outside Bradley's band, 0.9α to 1.1α."


def _size(row: Any) -> Cell:
    return Cell(numbers.rate(row), verdict=row.verdict if isinstance(row.verdict, str) else None)


def _table(
    view: StudyView, rows: pd.DataFrame, column: str, subject: str, show: Callable[[Any], str]
) -> Iterator[Table]:
    """Of the statistics and the conditions that have that column, or may yet."""
    known = rows[rows[column].notna().groupby(rows.statistic_id).transform("any")]
    if view.stored.complete:
        known = known[known[column].notna().groupby(known.condition).transform("any")]
    if len(known):
        yield from pivot(view, known, subject, lambda row: Cell(show(row)))


def size_tables(view: StudyView) -> SizeTables:
    rows = view.nulls
    varying, is_procedure = view.factors(rows).varying, view.procedures(rows)
    few = len(varying) <= 1 and rows.condition.nunique() <= _MOST_PAPER_COLUMNS
    if few and not is_procedure.any():
        both = list(fitted(_paper_layout(view, varying or ["length"])))
        if len(both) == 1:
            return SizeTables(both, both)
    tables = SizeTables([], [])
    for alpha, part in rows.groupby("alpha", sort=False):
        if part.rejection_rate.notna().any():
            subject = f"Size at a nominal {alpha:g}: how often each test finds a false change."
            tables.every.extend(pivot(view, part, subject, _size, [_band(view)]))
        if len(part := part[~is_procedure[part.index]]):
            subject = f"Critical values that hold a level of {alpha:g}."
            notes = [_ROUNDED, *_limits_note(view, part)]
            own = list(pivot(view, part, subject, lambda row: Cell(numbers.quantile(row)), notes))
            tables.every.extend(own)
            tables.critical_values.extend(own)
    return tables


def power_tables(view: StudyView) -> list[Table]:
    tables: list[Table] = []
    for alpha, part in view.changes.groupby("alpha", sort=False):
        table = functools.partial(_table, view, part)
        subject = f"Power at a nominal {alpha:g}, whatever each test's true size."
        tables += table("rejection_rate", subject, numbers.rate)
        subject = (
            f"Size-adjusted power: each test at its own critical value for a level of {alpha:g}."
        )
        tables += table("adjusted_power", subject, numbers.adjusted_power)
        is_short = part.adjusted_size < BAND[0] * alpha
        if (is_short | (part.randomized_power - part.adjusted_power > _LOST_TO_TIES)).any():
            subject = (
                f"The sizes that those critical values attain, which ties keep below {alpha:g}."
            )
            nulls = view.nulls[view.nulls.alpha == alpha]
            tables += _table(view, nulls, "attained_size", subject, _attained)
            subject = (
                f"Power at a size of exactly {alpha:g}, for a fair comparison: a tie with the "
                "critical value rejects at random."
            )
            tables += table("randomized_power", subject, numbers.randomized_power)
    once = view.at_main_level(view.changes)
    for name, show in [("Bias", numbers.bias), ("Root mean squared error", numbers.rmse)]:
        subject = f"{name} of the estimated location of the change, in sections."
        tables += _table(view, once, "location_bias", subject, show)
    return tables


def _attained(row: Any) -> str:
    return numbers.counted(row.attained_size, row)


def search_tables(view: StudyView) -> list[Table]:
    tables: list[Table] = []
    if "hausdorff" not in view.changes:
        return tables
    for alpha, part in view.changes.groupby("alpha", sort=False):
        for column, what in _COUNTS.items():
            subject = f"How often each search finds {what}, at a nominal {alpha:g}."
            show = functools.partial(lambda c, row: numbers.counted(getattr(row, c), row), column)
            tables += _table(view, part, column, subject, show)
        subject = (
            "The mean Hausdorff distance between the true and the found changes, in sections, at "
            f"a nominal {alpha:g}."
        )
        tables += _table(view, part, "hausdorff", subject, numbers.hausdorff)
    return tables


def _paper_layout(view: StudyView, factors: list[str]) -> Table:
    """Rows of statistics and levels; for each design the quantile and the size."""
    rows = view.nulls
    conditions = list(rows.condition.unique())
    found = {(r.condition, r.statistic_id, r.alpha): r for r in rows.itertuples()}
    limits = rows.groupby(["statistic_id", "alpha"]).asymptotic_quantile
    one_limit = bool((limits.nunique(dropna=False) == 1).all())
    quantile, size = Cell("quantile", r"$x_{1-\alpha}$"), Cell("size", r"$\widehat{\alpha}$")
    each = [quantile, size] if one_limit else [quantile, Cell("asymptotic"), size]
    top = [Cell(""), Cell("")]
    for condition in conditions:
        length = view.levels["length"][condition]
        if factors == ["length"]:
            top.append(Cell(f"K = {length}", f"$K = {length}$", len(each)))
        else:
            top.append(Cell(view.describe(condition, factors), span=len(each)))
    lower = [Cell("statistic"), Cell("1 − α", r"$1-\alpha$"), *each * len(conditions)]
    if one_limit:
        top, lower = [*top, Cell("K = ∞", r"$K = \infty$")], [*lower, quantile]
    groups = []
    for statistic, label in view.labels.items():
        group: list[list[Cell]] = []
        for alpha in view.alphas:
            order = show_number(round(1 - alpha, 12))
            line = [Cell("") if group else label, Cell(order.ljust(4, "0"))]
            for row in (found[condition, statistic, alpha] for condition in conditions):
                limit = Cell(numbers.asymptotic(row))
                line += [Cell(numbers.quantile(row)), *([] if one_limit else [limit]), _size(row)]
            group.append([*line, limit] if one_limit else line)
        groups.append(group)
    if len(view.alphas) == 1:
        groups = [[group[0] for group in groups]]
    subject = (
        "With no change: each statistic's quantile of order 1 − α, which is the critical value to "
        f"use, and its size at the asymptotic one{view.or_supplied()}."
    )
    return Table(view.caption(subject, rows), [top, lower], groups, 2, [_ROUNDED, _band(view)])


def _limits_note(view: StudyView, rows: pd.DataFrame) -> list[str]:
    limits: dict[str, dict[str, None]] = {}
    for row in rows.itertuples():
        limits.setdefault(view.labels[row.statistic_id].text, {})[numbers.asymptotic(row)] = None
    names: dict[str, list[str]] = {}
    for label, values in limits.items():
        names.setdefault(" or ".join(values), []).append(label)
    names.pop("–", None)
    listed = "; ".join(f"{value} for {', '.join(labels)}" for value, labels in names.items())
    return [f"The asymptotic critical value is {listed}."] if names else []
