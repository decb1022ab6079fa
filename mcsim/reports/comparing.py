"""Statistics compared in panels: as lines along a number, or else in rows, by name."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from mcsim.reports.plotting import MOST_SERIES, literal, log_axis, panels, style
from mcsim.reports.view import StudyView

MOST_PANELS = 12
MOST_ROWS = 24
_MOST_TICKS = 7
# Between the statistics at one value of x, in points.
_DODGE = 4.5

Item = TypeVar("Item")


class Estimate(NamedTuple):
    """The columns of a value and of the ends of its interval."""

    value: str
    low: str
    high: str


RATE = Estimate("rejection_rate", "rejection_low", "rejection_high")


def spread(items: Sequence[Item], most: int) -> tuple[list[Item], str]:
    """At most so many, evenly spaced, and a sentence that says so."""
    if len(items) <= most:
        return list(items), ""
    chosen = [items[i] for i in np.linspace(0, len(items) - 1, most).round().astype(int)]
    return (
        chosen,
        f" Shown are {most} of {len(items):,} panels, evenly spread; the tables have all.",
    )


def _evenly(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def pages(
    name: str,
    rows: pd.DataFrame,
    parts: Sequence[Item],
    *,
    most_parts: int = MOST_PANELS,
    most_statistics: int = MOST_SERIES,
) -> Iterator[tuple[str, Sequence[str], Sequence[Item]]]:
    """A file name, statistics and panels for each figure that is needed."""
    statistics = _evenly(list(rows.statistic_id.unique()), most_statistics)
    every = [(own, page) for own in statistics for page in _evenly(parts, most_parts)]
    for number, page in enumerate(every, 1):
        yield f"{name}_{number}" if len(every) > 1 else name, *page


def by_design(
    view: StudyView, rows: pd.DataFrame, across: str | None = None
) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each panel, with its title."""
    others = [name for name in view.factors(rows).varying if name != across]
    titles = {each: view.describe(each, others) for each in rows.condition.unique()}
    return list(rows.groupby(rows.condition.map(titles), sort=False))


def number_to_plot_along(view: StudyView, rows: pd.DataFrame, first: Sequence[str]) -> str | None:
    """The factor, among `first` if possible, that makes the longest lines in every panel."""

    def points(name: str) -> int:
        if name not in rows or rows[name].dtype.kind not in "if":
            return 0
        lines = (own for _, own in by_design(view, rows, name))
        return min(own[name].nunique() for own in lines) * bool(np.isfinite(rows[name]).all())

    lengths = {name: points(name) for name in view.factors(rows).varying}
    # Two points make no curve, unless there are too many designs to show in any other way.
    least = 3 if rows.condition.nunique() <= MOST_PANELS else 2
    usable = [name for name, count in lengths.items() if count >= least]
    return max(usable, key=lambda name: (name in first, lengths[name]), default=None)


def series(
    view: StudyView, rows: pd.DataFrame, statistics: Sequence[str]
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """A statistic looks the same in all of a study's figures, if there are looks enough."""
    order = list(view.labels) if len(view.labels) <= MOST_SERIES else list(statistics)
    for statistic in statistics:
        label = literal(view.labels[statistic].text, 40)
        yield rows[rows.statistic_id == statistic], style(order.index(statistic)) | {"label": label}


def plot_along(
    view: StudyView,
    axes: Axes,
    rows: pd.DataFrame,
    across: str,
    statistics: Sequence[str],
    estimate: Estimate,
    *,
    bands: bool = False,
) -> None:
    """Each statistic is shifted a little, so that no interval hides another.

    A shift would make one steep curve look higher than the next, so those take `bands`.
    """
    places = np.unique(rows[across].to_numpy(float))
    gap = _mark_places(axes, places)
    dodge = 0 if bands or view.exact else min(_DODGE, 130 * gap / len(statistics))
    for number, (own, look) in enumerate(series(view, rows, statistics)):
        own, shift = own.sort_values(across), (number - (len(statistics) - 1) / 2) * dodge / 72
        if own[estimate.value].isna().all():
            continue
        x, (value, low, high) = own[across], (own[each] for each in estimate)
        moved = axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
        axes.plot(x, value, transform=moved, **look)
        if bands:
            axes.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
        else:
            bars = np.c_[low, high, np.full(len(x), np.nan)].ravel()
            axes.plot(x.repeat(3), bars, transform=moved, color=look["color"], linewidth=0.8)


def _mark_places(axes: Axes, places: np.ndarray) -> float:
    """Fit the x axis to them. Returns the least gap between two, as a share of the axis."""
    if places[-1] >= 15 * places[0] > 0:
        axes.set_xlim(places[0] / 1.35, places[-1] * 1.35)
        log_axis(axes, "x")
    else:
        margin = 0.11 * (places[-1] - places[0])
        axes.set_xlim(places[0] - margin, places[-1] + margin)
    gap = np.diff((axes.transScale + axes.transLimits).transform(np.c_[places, places])[:, 0]).min()
    if len(places) <= _MOST_TICKS and gap > 0.09:
        axes.xaxis.set_major_locator(ticker.FixedLocator(places.tolist()))
        axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    return gap


def row_panels(
    view: StudyView, titles: Sequence[str], x: str, statistics: Sequence[str]
) -> tuple[Figure, list[Axes]]:
    """With a labelled row for each statistic, the first on top."""
    height = 0.85 + 0.25 * max(len(statistics), 2)
    figure, every = panels(titles, x, "", height=height)
    names = [literal(view.labels[each].text, 40) for each in statistics]
    for axes in every:
        place = axes.get_subplotspec()
        axes.set_yticks(range(len(names)), names if place and place.is_first_col() else [])
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="y", color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, every


def plot_in_rows(
    axes: Axes,
    rows: pd.DataFrame,
    statistics: Sequence[str],
    estimate: Estimate,
    shift: float = 0.0,
    **look: Any,
) -> None:
    own = rows.set_index("statistic_id").reindex(statistics)
    if own[estimate.value].notna().any():
        y, look = np.arange(len(own)) + shift, {"color": "black", "marker": "o"} | look
        axes.hlines(y, own[estimate.low], own[estimate.high], look["color"], linewidth=1)
        axes.plot(own[estimate.value], y, linestyle="none", markersize=4.5, clip_on=False, **look)


def over_levels(view: StudyView, conditions: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """These conditions' rows at many levels, from the least that the replicates can tell."""
    if view.exact:
        return view.summary[view.summary.condition.isin(conditions)].sort_values("alpha")
    least = min(max(10 / rows.replicates.min(), 1e-4), 0.1)
    alphas = {*np.geomspace(least, 0.5, 25).tolist(), 0.6, 0.7, 0.8, 0.9, 0.99, *view.alphas}
    return view.stored.summary_at(sorted(alphas), [view.stored.condition(c) for c in conditions])
