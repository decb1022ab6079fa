"""Power against length, with the length that a plan found."""

from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsim.errors import warn
from mcsim.planning.planner import Row
from mcsim.planning.search import DRAWN_SHARE
from mcsim.reports.plan_view import PlanView
from mcsim.reports.plotting import MOST_SERIES, add_legend, literal, log_axis, panels, style

CAPTION = (
    "Size-adjusted power against length, with 95% bands. The horizontal line is the power asked "
    "for, and a marker is at the least length that reaches it."
)
_MOST_PANELS = 24


def plan_figure(view: PlanView) -> Figure:
    """A line for each statistic; or, if there is only one, for each briefly named design."""
    by_statistic = len(view.labels) > 1 or not 1 <= len(view.varying) <= 2
    line_of, panel_of = (view.title, view.design)[:: 1 if by_statistic else -1]
    lines = {name: i for i, name in enumerate(dict.fromkeys(map(line_of, view.rows)))}
    groups: dict[tuple[str, int], list[Row]] = defaultdict(list)
    for row in view.rows:
        title = ", ".join(filter(None, [panel_of(row), f"α = {row.curve.alpha:g}"]))
        groups[title, lines[line_of(row)] // MOST_SERIES].append(row)
    if len(groups) > _MOST_PANELS:
        warn(f"The figure has the first {_MOST_PANELS} of {len(groups)} panels; plan fewer rows.")
    shown = list(groups)[:_MOST_PANELS]
    titles = [title for title, _ in shown]
    figure, axes = panels(titles, "length (sections)", "size-adjusted power")
    for each, key in zip(axes, shown, strict=True):
        each.axhline(view.request.power, color="#888888", linewidth=0.8)
        for row in groups[key]:
            _draw(each, row, line_of(row), lines[line_of(row)])
        lengths = [row.length or view.request.max_length for row in groups[key]]
        if max(lengths) > 5 * min(lengths) or not all(row.length for row in groups[key]):
            log_axis(each, "x")
        else:
            each.set_xlim(left=0)
        each.set_ylim(0, 1.02)
        if len(lines) > MOST_SERIES:
            each.legend(fontsize=7, frameon=False)
    if len(lines) <= MOST_SERIES:
        add_legend(figure)
    return figure


def _draw(axes: Axes, row: Row, label: str, number: int) -> None:
    """Lengths that were left after a few replicates would only add noise."""
    curve, look = row.curve, style(number)
    look["markersize"] = 7
    points = {
        length: point
        for length, point in sorted(curve.points.items())
        if row.length is None
        or point.is_full
        or length in row.relapses
        or (point.replicates or 0) >= int(DRAWN_SHARE * curve.replicates(length))
    }
    lengths = list(points)
    lows, powers, highs = zip(*((p.low, p.power, p.high) for p in points.values()), strict=True)
    axes.fill_between(lengths, lows, highs, color=look["color"], alpha=0.15, linewidth=0)
    marked = [lengths.index(row.length)] if row.length else []
    axes.plot(lengths, powers, label=literal(label, 60), markevery=marked, **look)
    if row.length:
        axes.vlines(row.length, 0, row.point.power, look["color"], look["linestyle"], linewidth=0.6)
