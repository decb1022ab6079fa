"""The figures of a study: a line for each statistic, and a panel for each design."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mcsim.reports.document import Picture
from mcsim.reports.plotting import (
    MOST_SERIES,
    SHADE,
    add_legend,
    literal,
    log_axis,
    panels,
    save_pictures,
    style,
)
from mcsim.reports.view import StudyView, factor_name
from mcsim.study.stored import StoredStudy
from mcsim.summary.estimates import Z95
from mcsim.summary.verdicts import BAND

_MOST_PANELS = 12
_MOST_PAGES = 3

Item = TypeVar("Item")


def save_study_figures(
    stored: StoredStudy, folder: Path, alphas: Sequence[float] | None
) -> list[Path]:
    view = StudyView(stored, alphas)
    return save_pictures([*size_figures(view), *power_figures(view)], folder)


def _spread(items: Sequence[Item], most: int) -> tuple[list[Item], str]:
    """At most so many, evenly spaced, and a sentence that says so."""
    if len(items) <= most:
        return list(items), ""
    chosen = [items[i] for i in np.linspace(0, len(items) - 1, most).round().astype(int)]
    return (
        chosen,
        f" Shown are {most} of the {len(items):,} designs, evenly spread; the tables have all.",
    )


def _pages(
    view: StudyView, name: str, parts: Sequence[Item], per_page: int = _MOST_PANELS
) -> Iterator[tuple[str, list[str], Sequence[Item]]]:
    """A file name, statistics and panels for each figure that is needed."""
    statistics = list(view.labels)
    per_page = math.ceil(len(parts) / math.ceil(len(parts) / per_page))
    pages = [
        (statistics[s : s + MOST_SERIES], parts[p : p + per_page])
        for s in range(0, len(statistics), MOST_SERIES)
        for p in range(0, len(parts), per_page)
    ]
    for number, page in enumerate(pages, 1):
        yield f"{name}_{number}" if len(pages) > 1 else name, *page


def _series(
    view: StudyView, rows: pd.DataFrame, statistics: list[str]
) -> Iterator[tuple[pd.DataFrame, dict]]:
    for number, statistic in enumerate(statistics):
        label = literal(view.labels[statistic].text, 40)
        yield rows[rows.statistic_id == statistic], style(number) | {"label": label}


def _by_others(view: StudyView, rows: pd.DataFrame, across: str) -> list[tuple[str, pd.DataFrame]]:
    others = [name for name in view.factors(rows).varying if name != across]
    titles = rows.condition.map(
        {each: view.describe(each, others) for each in rows.condition.unique()}
    )
    return list(rows.groupby(titles, sort=False))


def _plot_across(
    view: StudyView,
    axes: Axes,
    rows: pd.DataFrame,
    across: str,
    statistics: list[str],
    columns: Sequence[str],
) -> None:
    """`columns` name the estimate and the ends of its interval."""
    levels = rows.condition.map(view.levels[across])
    numeric = (
        rows[across].dtype.kind in "if" and np.isfinite(rows[across]).all() and levels.nunique() > 1
    )
    places = rows[across] if numeric else pd.Series(pd.factorize(levels)[0], rows.index)
    for number, (own, look) in enumerate(_series(view, rows.assign(place=places), statistics)):
        own = own.sort_values("place")
        value, low, high = (own[each] for each in columns)
        # Between categories the statistics stand side by side, with no line to join them.
        x = (
            own.place
            if numeric
            else own.place + (number - (len(statistics) - 1) / 2) * 0.6 / len(statistics)
        )
        if value.notna().any():
            look["linestyle"] = look["linestyle"] if numeric else "none"
            axes.plot(x, value, **look)
            axes.vlines(x, low, high, color=look["color"], linewidth=0.8)
    if not numeric:
        names = [literal(each, 60 // max(levels.nunique(), 3)) for each in levels.unique()]
        axes.set_xticks(range(len(names)), names, rotation=40 if len(names) > 3 else 0)
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif places.max() >= 15 * places.min() > 0:
        log_axis(axes, "x")


def _main_factor(
    view: StudyView, rows: pd.DataFrame, candidates: Sequence[str], default: str
) -> str:
    return max(
        candidates,
        key=lambda name: rows.condition.map(view.levels[name]).nunique(),
        default=default,
    )


def size_figures(view: StudyView) -> list[Picture]:
    rows = view.nulls[view.nulls.rejection_rate.notna()]
    return [*_size_by_design(view, rows), *_over_all_levels(view, rows)] if len(rows) else []


def _size_by_design(view: StudyView, rows: pd.DataFrame) -> Iterator[Picture]:
    varying = view.factors(rows).varying
    across = "length" if "length" in varying else _main_factor(view, rows, varying, "length")
    few = len(_by_others(view, rows, across)) * len(view.alphas) <= _MOST_PANELS
    rows = rows if few else rows[rows.alpha == view.main_alpha]
    parts = [
        (", ".join(filter(None, [title, f"α = {alpha:g}"])), alpha, own)
        for title, design in _by_others(view, rows, across)
        for alpha, own in design.groupby("alpha", sort=False)
    ]
    parts, omitted = _spread(parts, _MOST_PANELS * _MOST_PAGES)
    for name, statistics, page in _pages(view, "size", parts):
        figure, all_axes = panels([each[0] for each in page], factor_name(across), "size")
        for axes, (_, alpha, own) in zip(all_axes, page, strict=True):
            axes.axhspan(BAND[0] * alpha, BAND[1] * alpha, color=SHADE, linewidth=0)
            _plot_across(
                view,
                axes,
                own,
                across,
                statistics,
                ("rejection_rate", "rejection_low", "rejection_high"),
            )
            axes.set_ylim(0, max(axes.get_ylim()[1], 1.25 * alpha))
        add_legend(figure)
        intervals = "" if view.exact else ", with 95% intervals"
        caption = (
            f"Size against {factor_name(across)}{intervals}. The grey band is "
            "Bradley's, 0.9α to 1.1α."
        )
        yield Picture(name, caption + omitted, figure)


def _over_all_levels(view: StudyView, rows: pd.DataFrame) -> Iterator[Picture]:
    ids, omitted = _spread(list(rows.condition.unique()), _MOST_PANELS)
    if view.exact:
        curves = rows
    else:
        least = min(max(10 / rows.replicates.min(), 1e-4), 0.1)
        alphas = np.r_[np.geomspace(least, 0.5, 25), 0.6, 0.7, 0.8, 0.9, 0.99].tolist()
        curves = view.stored.summary_at(alphas, [view.stored.condition(each) for each in ids])
    curves = curves[curves.rejection_rate.notna()].sort_values("alpha")
    varying = view.factors(rows).varying
    for kind, x, y in [
        ("calibration", "nominal size", "actual size"),
        ("quantiles", "asymptotic quantile", "empirical quantile"),
    ]:
        for name, statistics, page in _pages(view, kind, ids):
            figure, all_axes = panels([view.describe(each, varying) for each in page], x, y)
            for axes, condition in zip(all_axes, page, strict=True):
                draw = _calibration if kind == "calibration" else _quantiles
                draw(view, axes, curves[curves.condition == condition], statistics)
            add_legend(figure)
            side = "above the diagonal a test rejects too often"
            extra = (
                ""
                if kind == "calibration"
                else " Values that are infinite or off the scale are not drawn."
            )
            yield Picture(name, f"{y.capitalize()} against {x}: {side}.{extra}{omitted}", figure)


def _calibration(view: StudyView, axes: Axes, rows: pd.DataFrame, statistics: list[str]) -> None:
    ends = np.array(
        [rows.alpha.min() * 0.8, 1 if len(rows.alpha.unique()) > 9 else rows.alpha.max() * 1.25]
    )
    axes.fill_between(ends, BAND[0] * ends, BAND[1] * ends, color="#bbbbbb", linewidth=0)
    for number, (own, look) in enumerate(_series(view, rows, statistics)):
        if len(own):
            rates = own.rejection_rate.where(own.rejection_rate > 0)
            axes.plot(own.alpha, rates, markevery=1 if view.exact else (number, 8), **look)
    log_axis(axes, "x")
    log_axis(axes, "y")


def _quantiles(view: StudyView, axes: Axes, rows: pd.DataFrame, statistics: list[str]) -> None:
    axes.axline((0, 0), slope=1, color="#bbbbbb", linewidth=2.5)
    ceiling = 3 * rows.asymptotic_quantile.abs().max()
    for number, (own, look) in enumerate(_series(view, rows, statistics)):
        if len(own):
            shown = own.empirical_quantile.where(own.empirical_quantile.abs() < ceiling)
            axes.plot(
                own.asymptotic_quantile, shown, markevery=1 if view.exact else (number, 8), **look
            )


def power_figures(view: StudyView) -> list[Picture]:
    rows = view.changes[
        (view.changes.alpha == view.main_alpha) & view.changes.adjusted_power.notna()
    ]
    if rows.empty:
        return []
    reach = Z95 * rows.adjusted_power_se
    rows = rows.assign(low=rows.adjusted_power - reach, high=rows.adjusted_power + reach)
    varying = view.factors(rows).varying
    sizes = [name for name in varying if name.startswith("change_") and name != "change_at"]
    across = _main_factor(view, rows, sizes or varying, "change_at")
    parts, omitted = _spread(_by_others(view, rows, across), 4 * _MOST_PAGES)
    kinds = {
        "raw": ("rejection_rate", "rejection_low", "rejection_high"),
        "size-adjusted": ("adjusted_power", "low", "high"),
    }
    pictures = []
    for name, statistics, page in _pages(view, "power", parts, per_page=4):
        cells = [
            (f"{kind}{': ' * bool(title)}{title}", own, kinds[kind])
            for title, own in page
            for kind in kinds
        ]
        figure, all_axes = panels(
            [each[0] for each in cells], factor_name(across), "power", columns=2
        )
        for axes, (_, own, columns) in zip(all_axes, cells, strict=True):
            axes.axhline(view.main_alpha, color=SHADE, linewidth=2)
            _plot_across(view, axes, own, across, statistics, columns)
            axes.set_ylim(0, 1.03)
        add_legend(figure)
        caption = (
            f"Power at level {view.main_alpha:g} (the grey line): raw, at the "
            "asymptotic critical value, "
            "and size-adjusted, at the design's own."
        )
        pictures.append(Picture(name, caption + omitted, figure))
    return pictures
