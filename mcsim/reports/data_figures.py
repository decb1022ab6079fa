"""Figures of one sequence: the data with its fitted segments, and the evidence for them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsim.analysis.results import ChangeTest, Segmentation
from mcsim.procedures.series import Series
from mcsim.reports.plotting import COLOURS, MOST_SERIES, SHADE, add_legend, literal, style
from mcsim.reports.time_axis import label_sections
from mcsim.statistics.registry import STATISTICS

_MOST_POINTS = 4000
_MOST_STEPS = 20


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


def plot_path(axes: Axes, test: ChangeTest) -> None:
    """The statistic at each candidate, against its threshold."""
    shown, threshold = _thinned(test.scan.values), test.critical_value
    ks, values = test.scan.candidates[shown], test.scan.values[shown]
    huge = values > 1e6 * max(abs(np.nan_to_num(threshold, posinf=1e6)), 1)
    look: dict[str, Any] = {"color": COLOURS[0], "lw": 1.2, "marker": "." * (len(ks) < 40)}
    axes.plot(ks, np.where(huge, np.nan, values), label="statistic", **look)
    if huge.any():
        at_top: dict[str, Any] = look | {
            "transform": axes.get_xaxis_transform(),
            "clip_on": False,
            "marker": "^",
        }
        axes.plot(ks[huge], np.ones(huge.sum()), ls="none", label="off the scale", **at_top)
    if np.isfinite(threshold):
        ends, label = (test.start + 1, test.stop), f"critical value at {test.alpha:g}"
        axes.plot(ends, [threshold] * 2, "--", color=COLOURS[2], lw=1.2, label=label)


def _plot_steps(axes: Axes, result: Segmentation, rows: Sequence[tuple[int, ChangeTest]]) -> None:
    """A row for each test of a binary search: its stretch, its likeliest split and its p-value."""
    for row, (_, step) in enumerate(rows):
        is_split = step.location in result.locations
        colour = COLOURS[0] if is_split else "#888888"
        axes.plot([step.start + 1, step.stop], [row] * 2, color=colour, lw=1.2, marker="|")
        if step.location:
            face, label = (colour, "split") if is_split else ("white", "not split")
            axes.plot(step.location + 0.5, row, "o", color=colour, mfc=face, ms=5.5, label=label)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_yticks(range(len(rows)), [str(number) for number, _ in rows], fontsize=8.5)
    some = f" ({len(rows)} of {len(result.steps):,})" * (len(rows) < len(result.steps))
    axes.set_ylabel(f"step{some}")
    right = axes.secondary_yaxis("right")
    texts = [f"p {'≤' if step.p_value_is_bound else '='} {step.p_value:.2g}" for _, step in rows]
    right.set_yticks(range(len(rows)), texts, fontsize=8.5)
    right.spines["right"].set_visible(False)
    for each in (axes, right):
        each.tick_params(axis="y", length=0)


def _clearest(steps: Sequence[ChangeTest]) -> list[tuple[int, ChangeTest]]:
    """In order, with their numbers."""
    ranked = sorted(enumerate(steps, 1), key=lambda each: (each[1].p_value, -each[1].statistic))
    return sorted(ranked[:_MOST_STEPS], key=lambda each: each[0])


def data_figure(
    series: Series, names: Sequence[str], label_name: str | None, result: ChangeTest | Segmentation
) -> Figure:
    """The data with its changes; and below, the evidence of a test or of a binary search."""
    if isinstance(result, Segmentation):
        steps, changes = result.steps, list(zip(result.locations, result.intervals, strict=True))
    else:
        steps = [result]
        changes = [(result.location, result.interval)] if result.reject and result.location else []
    rows = _clearest(steps)
    heights = [3.2, 2.2 if len(steps) == 1 else 0.4 + 0.19 * len(rows)][: 1 + bool(steps)]
    figure = Figure(figsize=(8.5, sum(heights) + 0.9), layout="constrained")
    panels = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights
    ).ravel()
    upper, lower = panels[0], panels[-1]
    _plot_data(upper, series, names, [location for location, _ in changes])
    for location, interval in changes:
        upper.axvline(location + 0.5, color=COLOURS[0], linestyle=":", linewidth=1, label="change")
        if interval:
            label = f"{100 * result.confidence:g}% interval"
            upper.axvspan(interval[0] + 0.3, interval[1] + 0.7, color=SHADE, zorder=0, label=label)
    if isinstance(result, Segmentation) and len(steps) > 1:
        _plot_steps(lower, result, rows)
    elif steps:
        plot_path(lower, steps[0])
        lower.set_ylabel(literal(_statistic_title(steps[0].name), 28))
    label_sections(lower, len(series), series.labels)
    lower.set_xlabel(literal(label_name if label_name and series.labels is not None else "section"))
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    add_legend(figure)
    return figure


def _statistic_title(description: str) -> str:
    name, _, options = description.partition(" ")
    title = STATISTICS[name].title if name in STATISTICS else ""
    return f"{title or name.replace('_', ' ')} statistic {options}"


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
            line = mean[[0, -1], column] if series.family.has_trend else [level] * 2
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
    unit = "trial" if series.family.sizes_parameter == "trials" else "unit of exposure"
    what = names[0] if len(names) == 1 else "count" if series.family.discrete else "value"
    axes.set_ylabel(literal(what + f" per {unit}" * bool((sizes != 1).any()), 32))
