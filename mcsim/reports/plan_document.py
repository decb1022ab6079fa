"""A plan as a table to read."""

import itertools
import math

from mcsim.planning.planner import Row
from mcsim.reports import numbers
from mcsim.reports.document import Alert, Cell, Document, Part, Picture, Table
from mcsim.reports.plan_view import PlanView

_MOST_DESIGN_COLUMNS = 5


def plan_document(view: PlanView, warnings: list[str], *, with_figure: bool = False) -> Document:
    parts: list[Part] = [_table(view), *map(Alert, warnings)]
    if with_figure:
        from mcsim.reports.plan_figure import CAPTION, plan_figure

        parts.append(Picture("plan", CAPTION, plan_figure(view)))
    return Document(view.request.study.name, parts)


def _table(view: PlanView) -> Table:
    reached = [row for row in view.rows if row.length]
    has_teeth = any(row.relapses for row in reached)
    counts = sorted({row.point.replicates for row in reached if row.point.replicates})
    in_words = len(view.varying) > _MOST_DESIGN_COLUMNS
    names = [*(["design"] if in_words else view.varying), "statistic", "alpha"]
    results = ["length", "95% interval", *["stable from"] * has_teeth, "power", "size"]

    def cells(row: Row) -> list[Cell]:
        texts = _results(row) if row.length else {"length": "not reached"}
        return [
            *map(Cell, [view.design(row)] if in_words else view.levels(row)),
            view.labels[row.curve.design.statistic.id],
            Cell(f"{row.curve.alpha:g}"),
            *(Cell(texts.get(name, "–")) for name in results),
        ]

    groups = [list(map(cells, own)) for _, own in itertools.groupby(view.rows, view.design)]
    if all(len(each) == 1 for each in groups):
        groups = [[each[0] for each in groups]]
    notes = ["Each test uses its own critical value at that length, with the size shown."]
    if has_teeth:
        notes.append(
            "Power does not rise steadily: some longer sequences fall short again. "
            "No length tried from 'stable from' on does."
        )
    if counts:
        used = " to ".join(f"{each:,}" for each in dict.fromkeys([counts[0], counts[-1]]))
        notes.append(
            f"Simulated powers have {used} replicates (seed {view.request.study.seed}). "
            + numbers.NOTATION
        )
    caption = f"The least length for a size-adjusted power of {view.request.power:g}"
    caption += f": {view.fixed}." if view.fixed else "."
    return Table(caption, [list(map(Cell, [*names, *results]))], groups, len(names), notes)


def _results(row: Row) -> dict[str, str]:
    point = row.point
    high = f"{row.length_high:,}" if row.length_high else "?"
    power = numbers.with_error(point.power, point.columns["adjusted_power_se"])
    if point.replicates and point.power == 1:
        power = f">{math.floor(point.low * 1e4) / 1e4:.4f}"
    return {
        "length": f"{row.length:,}",
        "95% interval": f"{row.length_low:,} to {high}" if point.replicates else "exact",
        "stable from": f"{row.length_stable:,}" if row.length_stable else "none",
        "power": power,
        "size": f"{point.columns['adjusted_size']:#.3g}",
    }
