"""Figures of one sequence: the data with its fitted segments, and each test's path."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsim.analysis.results import ChangeTest, show_label
from mcsim.procedures.noise import has_trend
from mcsim.procedures.series import Series
from mcsim.reports.plotting import COLOURS, MOST_SERIES, SHADE, add_legend, literal, style

_MOST_POINTS = 4000


def _thinned(values: np.ndarray) -> np.ndarray:
    """Indices of all points, or of the lowest and highest in each of many short stretches."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), _MOST_POINTS // 2 + 1).astype(int)
    filled = np.nan_to_num(values)
    picks = (
        (a + filled[a:b].argmin(), a + filled[a:b].argmax()) for a, b in itertools.pairwise(edges)
    )
    return np.unique(list(picks))


def plot_path(axes: Axes, test: ChangeTest, *, unit: float = 1, faint: bool = False) -> None:
    """The statistic at each candidate, against its threshold."""
    shown = _thinned(test.scan.values)
    ks, values = test.scan.candidates[shown], test.scan.values[shown] / unit
    threshold = test.critical_value / unit
    huge = values > 1e6 * max(abs(np.nan_to_num(threshold, posinf=1e6)), 1)
    colour, label = ("#888888", "later steps") if faint else (COLOURS[0], "statistic")
    marker = "." if len(ks) < (3 if faint else 40) else ""
    axes.plot(ks, np.where(huge, np.nan, values), color=colour, lw=1.2, marker=marker, label=label)
    if huge.any():
        at_top: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "clip_on": False,
            "color": colour,
        }
        axes.plot(ks[huge], np.ones(huge.sum()), "^", label="off the scale", **at_top)
    if np.isfinite(threshold) and not (faint and threshold == 1):
        ends, label = (test.start + 1, test.stop), f"critical value at {test.alpha:g}"
        axes.plot(ends, [threshold] * 2, "--", color=COLOURS[2], lw=1.2, label=label)


def data_figure(
    series: Series, names: Sequence[str], steps: Sequence[ChangeTest], locations: Sequence[int]
) -> Figure:
    figure = Figure(figsize=(8.5, 6), layout="constrained")
    panels = figure.subplots(2 if steps else 1, sharex=True, squeeze=False).ravel()
    upper, lower = panels[0], panels[-1]
    _plot_data(upper, series, names, locations)
    # Each step has its own threshold, so several are drawn as multiples of it.
    relative = len(steps) > 1 and all(0 < step.critical_value < np.inf for step in steps)
    for number, step in enumerate(steps):
        plot_path(lower, step, unit=step.critical_value if relative else 1, faint=number > 0)
        if step.interval and step.location in locations:
            label = f"{100 * step.confidence:g}% interval"
            upper.axvspan(
                step.interval[0] + 0.3, step.interval[1] + 0.7, color=SHADE, zorder=0, label=label
            )
    for location in locations:
        upper.axvline(location + 0.5, color=COLOURS[0], linestyle=":", linewidth=1, label="change")
    if relative and lower.get_ylim()[1] > 8:
        lower.set_yscale("symlog", linthresh=1, linscale=0.5)
        lower.set_ylim(bottom=min(lower.dataLim.ymin, 0))
        lower.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    if steps:
        lower.set_ylabel(literal(steps[0].name + " over its critical value" * relative, 32))
    lower.set_xlabel("section" if series.labels is None else "")

    def tick(place: float, _: int) -> str:
        inside = 1 <= place <= len(series)
        return literal(show_label(series.label(int(place)))[:24]) if inside else ""

    long_labels = len(tick(len(series), 0)) > 8
    lower.xaxis.set_major_locator(
        ticker.MaxNLocator(5 if long_labels else 9, integer=True, steps=[1, 2, 5, 10])
    )
    lower.xaxis.set_major_formatter(ticker.FuncFormatter(tick))
    for axes in (upper, lower):
        axes.spines[["top", "right"]].set_visible(False)
    add_legend(figure)
    return figure


def _plot_data(axes: Axes, series: Series, names: Sequence[str], locations: Sequence[int]) -> None:
    sizes = series.prepared()[1].sizes
    changing = series.family.named("changing")
    for column, name in enumerate(names[:MOST_SERIES]):
        look = style(column + 1)
        levels = series.data[:, column] / np.where(sizes > 0, sizes, np.nan)
        shown = np.arange(0, len(levels), len(levels) // _MOST_POINTS + 1)
        points: dict[str, Any] = {"linestyle": "none", "markersize": 4}
        if len(shown) >= 500:  # faint, so that the fitted line shows through
            points |= {"markersize": 1.5, "alpha": 0.25}
        axes.plot(shown + 1, levels[shown], label=literal(name, 30), **look | points)
        for start, stop in itertools.pairwise([0, *locations, len(series)]):
            part, ends = series.part(start, stop), (start + 0.5, stop + 0.5)
            mean, variance = series.family.moments(part.data, part.known)
            level = (
                np.broadcast_to(mean, part.data.shape)[:, column].sum() / sizes[start:stop].sum()
            )
            line = mean[[0, -1], column] if has_trend(series.family) else [level] * 2
            axes.plot(
                ends,
                line,
                color=look["color"],
                linewidth=2,
                label="fitted" if column == 0 else None,
            )
            if "sd" in changing or "cov" in changing:
                sd = np.sqrt(np.ravel(variance)[column])
                axes.hlines(
                    [level - sd, level + sd],
                    *ends,
                    look["color"],
                    ":",
                    label="± sd" if column == 0 else "",
                )
    scaled = "proportion" if series.family.sizes_parameter == "trials" else "rate"
    axes.set_ylabel(scaled if (sizes != 1).any() else "observation")
