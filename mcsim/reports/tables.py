"""A summary pivoted into tables: what varies makes rows and columns, and the rest the caption."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from mcsim.reports import numbers
from mcsim.reports.document import Cell, Table
from mcsim.reports.view import StudyView, factor_name
from mcsim.text import show_number

# In characters; a wider table is continued in another.
_WIDTH = 112
_MOST_COLUMNS = 8
_MOST_PAPER_COLUMNS = 4

_STATISTIC = "statistic"
_BAND = "↓ conservative, ↑ liberal: {} outside Bradley's band, 0.9α to 1.1α."


def _notes(view: StudyView, *, marks: bool) -> list[str]:
    band = _BAND.format("the size lies" if view.exact else "the whole 95% interval lies")
    notes = ["" if view.exact else numbers.NOTATION, band if marks else "", view.legend()]
    return [" ".join(filter(None, notes))] if any(notes) else []


def _size(row: Any) -> Cell:
    return Cell(numbers.rate(row), verdict=row.verdict if isinstance(row.verdict, str) else None)


def _plain(show: Callable[[Any], str]) -> Callable[[Any], Cell]:
    return lambda row: Cell(show(row))


def size_tables(view: StudyView) -> list[Table]:
    rows = view.nulls
    varying = view.factors(rows).varying
    if len(varying) <= 1 and rows.condition.nunique() <= _MOST_PAPER_COLUMNS:
        return list(_split(_paper_layout(view, varying or ["length"])))
    tables: list[Table] = []
    for alpha, part in rows.groupby("alpha", sort=False):
        if part.rejection_rate.notna().any():
            tables += _pivot(view, part, f"Size at a nominal {alpha:g}", _size, marks=True)
        title = f"Critical values at level {alpha:g}"
        tables += _pivot(view, part, title, _plain(numbers.quantile), limits=True)
    return tables


def power_tables(view: StudyView) -> list[Table]:
    tables: list[Table] = []
    for alpha, part in view.changes.groupby("alpha", sort=False):
        if part.rejection_rate.notna().any():
            title = f"Power at a nominal {alpha:g}, with the asymptotic critical value"
            tables += _pivot(view, part, title, _plain(numbers.rate))
        title = f"Size-adjusted power at level {alpha:g}"
        tables += _pivot(view, part, title, _plain(numbers.adjusted_power))
    once = view.changes[view.changes.alpha == view.main_alpha]
    if once.location_bias.notna().any():
        for name, show in [("Bias", numbers.bias), ("Root mean squared error", numbers.rmse)]:
            tables += _pivot(view, once, f"{name} of the location, in sections", _plain(show))
    return tables


def _paper_layout(view: StudyView, factors: list[str]) -> Table:
    """Rows of statistics and levels; for each design the quantile and the size."""
    rows = view.nulls
    conditions = list(rows.condition.unique())
    found = {(r.condition, r.statistic_id, r.alpha): r for r in rows.itertuples()}
    one_limit = bool(
        (rows.groupby(["statistic_id", "alpha"]).asymptotic_quantile.nunique() <= 1).all()
    )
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
    caption = f"Quantiles, and sizes at the asymptotic quantile ({view.setup(rows)})."
    return Table(caption, [top, lower], groups, 2, _notes(view, marks=True))


def _pivot(
    view: StudyView,
    rows: pd.DataFrame,
    title: str,
    show: Callable[[Any], Cell],
    *,
    marks: bool = False,
    limits: bool = False,
) -> Iterator[Table]:
    def level(row: Any, factor: str) -> Cell:
        if factor == _STATISTIC:
            return view.labels[row.statistic_id]
        return Cell(view.levels[factor][row.condition])

    records = list(rows.itertuples())
    factors = [*view.factors(rows).varying, _STATISTIC]
    levels = {
        factor: list(dict.fromkeys(level(row, factor) for row in records)) for factor in factors
    }
    across = _column_factor({factor: len(each) for factor, each in levels.items()})
    down = sorted((f for f in factors if f != across), key=lambda factor: factor != _STATISTIC)
    cells: dict[tuple[Cell, ...], dict[Cell, Cell]] = {}
    for row in records:
        cells.setdefault(tuple(level(row, f) for f in down), {})[level(row, across)] = show(row)
    keys = sorted(
        cells, key=lambda key: levels[_STATISTIC].index(key[0]) if _STATISTIC in down else 0
    )
    groups = []
    for _, members in itertools.groupby(keys, key=lambda key: key[0] if len(down) > 1 else None):
        groups.append(
            [[*key, *(cells[key].get(c, Cell("")) for c in levels[across])] for key in members]
        )
    header = [[*(Cell(factor_name(f)) for f in down), *levels[across]]]
    if across != _STATISTIC:
        spanning = Cell(factor_name(across), span=len(levels[across]))
        header.insert(0, [*(Cell("") for _ in down), spanning])
    notes = _notes(view, marks=marks) + (_limits_note(view, records) if limits else [])
    yield from _split(Table(f"{title} ({view.setup(rows)}).", header, groups, len(down), notes))


def _column_factor(counts: dict[str, int]) -> str:
    """The statistics side by side if they fit, since those are what is being compared."""
    if 3 <= counts[_STATISTIC] <= _MOST_COLUMNS:
        return _STATISTIC
    fitting = [factor for factor, count in counts.items() if 1 < count <= _MOST_COLUMNS]
    return max(reversed(fitting), key=counts.__getitem__) if fitting else _STATISTIC


def _limits_note(view: StudyView, records: Sequence[Any]) -> list[str]:
    limits: dict[str, dict[str, None]] = {}
    for row in records:
        limits.setdefault(view.labels[row.statistic_id].text, {})[numbers.asymptotic(row)] = None
    names: dict[str, list[str]] = {}
    for label, values in limits.items():
        names.setdefault(" or ".join(values), []).append(label)
    names.pop("–", None)
    listed = "; ".join(f"{value} for {', '.join(labels)}" for value, labels in names.items())
    return [f"The asymptotic critical value is {listed}."] if names else []


def _split(table: Table) -> Iterator[Table]:
    """Cut a wide table into even parts, keeping the columns of one design together."""
    labels, widths = table.labels, [each + 2 for each in table.widths]
    tops = [i for i, cell in enumerate(table.header[0]) for _ in range(cell.span)]
    one_heading = len(set(tops[labels:])) == 1
    units = [
        list(columns)
        for _, columns in itertools.groupby(
            range(labels, len(widths)), lambda j: j if one_heading else tops[j]
        )
    ]
    room = max(_WIDTH - sum(widths[:labels]), 30)
    count = min(math.ceil(sum(widths[labels:]) / room), len(units))
    while True:
        edges = [len(units) * i // count for i in range(count + 1)]
        parts = [list(itertools.chain(*units[a:b])) for a, b in itertools.pairwise(edges)]
        if count == len(units) or all(sum(widths[j] for j in part) <= room for part in parts):
            break
        count += 1
    notes = [*table.notes, *numbers.explain(c.text for row in table.rows for c in row[labels:])]
    for number, part in enumerate(parts):
        kept = [*range(labels), *part]
        header = [[table.header[-1][j] for j in kept]]
        if len(table.header) > 1:
            spans = (
                (table.header[0][i], len(list(js)))
                for i, js in itertools.groupby(tops[j] for j in kept)
            )
            header.insert(0, [Cell(cell.text, cell.latex, span) for cell, span in spans])
        groups = [[[row[j] for j in kept] for row in group] for group in table.groups]
        caption = table.caption + (" Continued." if number else "")
        yield Table(caption, header, groups, labels, notes if number == len(parts) - 1 else [])
