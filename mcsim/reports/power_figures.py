"""Figures of how often tests find a change, and of how well searches find several."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mcsim.reports import comparing
from mcsim.reports.comparing import MOST_PANELS, MOST_ROWS, RATE, Estimate, pages, series, spread
from mcsim.reports.document import Picture
from mcsim.reports.names import axis_name
from mcsim.reports.plotting import COLOURS, SHADE, add_legend, log_axis, panels
from mcsim.reports.view import StudyView
from mcsim.scenarios.change import TIMING_KEYS
from mcsim.summary.power import Z95

_ADJUSTED = Estimate("adjusted_power", "adjusted_power_low", "adjusted_power_high")
_TIMING = tuple(f"change_{key}" for key in TIMING_KEYS)
_COUNTS: dict[str, tuple[str, dict[str, Any]]] = {
    "right_count_rate": ("the true number", {"fc": "#333333"}),
    "too_few_rate": ("too few", {"fc": "#c8c8c8"}),
    "too_many_rate": ("too many", {"fc": "white", "hatch": "////"}),
}


def power_figures(view: StudyView) -> list[Picture]:
    rows = view.at_main_level(view.changes)
    rows = rows[rows.adjusted_power.notna() | rows.rejection_rate.notna()]
    if rows.empty:
        return []
    varying = view.factors(rows).varying
    sizes = [name for name in varying if name.startswith("change_") and name not in _TIMING]
    across = comparing.number_to_plot_along(view, rows, sizes)
    kinds = {"at the nominal level": RATE, "size-adjusted": _ADJUSTED}
    kinds = {name: each for name, each in kinds.items() if rows[each.value].notna().any()}
    subject = (
        f"Power at a level of {view.main_alpha:g}{'' if view.exact else ', with 95% intervals'}."
    )
    if _ADJUSTED in kinds.values():
        subject += " Size-adjusted power uses each test's own critical value for that design."
    caption = view.caption(subject, rows)
    if across:
        pictures = _power_along(view, rows, across, kinds, caption)
    else:
        pictures = _power_in_rows(view, rows, kinds, caption)
    return [*pictures, *_against_size(view, rows[~view.procedures(rows, searches=True)])]


def _power_along(
    view: StudyView, rows: pd.DataFrame, across: str, kinds: dict[str, Estimate], caption: str
) -> Iterator[Picture]:
    parts, omitted = spread(comparing.by_design(view, rows, across), MOST_PANELS)
    for name, statistics, page in pages("power", rows, parts, most_parts=8 // len(kinds)):
        cells = [(title, own, kind) for title, own in page for kind in kinds]
        titles = [f"{title}: {kind}" if title else kind for title, _, kind in cells]
        figure, every = panels(titles, axis_name(across), "power", columns=2)
        for axes, (_, own, kind) in zip(every, cells, strict=True):
            axes.axhline(view.main_alpha, color=SHADE, linewidth=2)
            comparing.plot_along(view, axes, own, across, statistics, kinds[kind], bands=True)
            axes.set_ylim(0, 1.03)
        add_legend(figure)
        yield Picture(name, f"{caption} The grey line is the level.{omitted}", figure)


def _power_in_rows(
    view: StudyView, rows: pd.DataFrame, kinds: dict[str, Estimate], caption: str
) -> Iterator[Picture]:
    parts, omitted = spread(comparing.by_design(view, rows), 2 * MOST_PANELS)
    looks = {RATE: {"markerfacecolor": "white"}, _ADJUSTED: {"marker": "s", "color": COLOURS[1]}}
    for name, statistics, page in pages("power", rows, parts, most_statistics=MOST_ROWS):
        figure, every = comparing.row_panels(view, [t for t, _ in page], "power", statistics)
        for axes, (_, own) in zip(every, page, strict=True):
            for number, (kind, estimate) in enumerate(kinds.items()):
                shift = 0.34 * (number - (len(kinds) - 1) / 2)
                comparing.plot_in_rows(
                    axes, own, statistics, estimate, shift, label=kind, **looks[estimate]
                )
            axes.set_xlim(0, 1.02)
        if len(kinds) > 1:
            add_legend(figure)
        yield Picture(name, caption + omitted, figure)


def _against_size(view: StudyView, rows: pd.DataFrame) -> Iterator[Picture]:
    if rows.empty:
        return
    ids, omitted = spread(list(rows.condition.unique()), MOST_PANELS)
    nulls = {each: view.stored.condition(each).null.id for each in ids}
    curves = comparing.over_levels(view, [*dict.fromkeys(nulls.values()), *ids], rows)
    sizes = curves.set_index(["condition", "statistic_id", "alpha"]).rejection_rate
    varying = view.factors(rows).varying
    for name, statistics, page in pages("size_power", rows, ids):
        figure, every = panels(
            [view.describe(each, varying) for each in page], "true size", "power"
        )
        for axes, condition in zip(every, page, strict=True):
            own = curves[curves.condition == condition]
            at_nominal = sizes[nulls[condition]].rename("nominal_size")
            _size_and_power(view, axes, own.join(at_nominal, on=at_nominal.index.names), statistics)
        add_legend(figure)
        subject = (
            "Power against true size, as the critical value varies (Davidson and MacKinnon 1998): "
            "the higher curve is the better test. A marker shows where a test stands at a nominal "
            f"{view.main_alpha:g}, which is the dotted line, unless its size is off the scale. The "
            "grey curve is guessing."
        )
        yield Picture(name, view.caption(subject, rows) + omitted, figure)


def _size_and_power(
    view: StudyView, axes: Axes, rows: pd.DataFrame, statistics: Sequence[str]
) -> None:
    """The line between two attainable sizes is what rejecting ties at random gives."""
    least = min(rows.alpha.min(), view.main_alpha / 4)
    diagonal = np.geomspace(least, 1, 50)
    axes.plot(diagonal, diagonal, color=SHADE, linewidth=2)
    axes.axvline(view.main_alpha, color="#999999", linestyle=":", linewidth=0.8)
    for own, look in series(view, rows, statistics):
        curve, point = own[own.randomized_power.notna()], view.at_main_level(own)
        line = {name: look[name] for name in ("color", "linestyle", "linewidth")}
        axes.plot(curve.alpha, curve.randomized_power, **line)
        look.update(markersize=6, linestyle=look["linestyle"] if len(curve) else "none")
        axes.plot(point.nominal_size.where(point.nominal_size > 0), point.rejection_rate, **look)
    axes.set(xlim=(least, 1), ylim=(0, 1.03))
    log_axis(axes, "x")


def search_figures(view: StudyView) -> list[Picture]:
    rows = view.at_main_level(view.changes)
    if "hausdorff" not in rows or (rows := rows[rows.hausdorff.notna()]).empty:
        return []
    return [*_counts(view, rows), *_distances(view, rows)]


def _counts(view: StudyView, rows: pd.DataFrame) -> Iterator[Picture]:
    parts, omitted = spread(comparing.by_design(view, rows), MOST_PANELS)
    for name, statistics, page in pages("changes_found", rows, parts, most_statistics=MOST_ROWS):
        titles = [title for title, _ in page]
        figure, every = comparing.row_panels(view, titles, "share of sequences", statistics)
        for axes, (_, own) in zip(every, page, strict=True):
            own, left = own.set_index("statistic_id").reindex(statistics), 0.0
            for column, (label, look) in _COUNTS.items():
                axes.barh(
                    range(len(own)),
                    own[column],
                    0.6,
                    left,
                    label=label,
                    ec="#333333",
                    lw=0.6,
                    **look,
                )
                left = left + own[column]
            axes.set_xlim(0, 1)
        add_legend(figure)
        subject = f"How many changes each search finds, at a nominal {view.main_alpha:g}."
        yield Picture(name, view.caption(subject, rows) + omitted, figure)


def _distances(view: StudyView, rows: pd.DataFrame) -> Iterator[Picture]:
    reach = Z95 * rows.hausdorff_se
    rows = rows.assign(low=rows.hausdorff - reach, high=rows.hausdorff + reach)
    parts, omitted = spread(comparing.by_design(view, rows), MOST_PANELS)
    for name, statistics, page in pages("hausdorff", rows, parts, most_statistics=MOST_ROWS):
        titles = [title for title, _ in page]
        figure, every = comparing.row_panels(view, titles, "distance (sections)", statistics)
        for axes, (_, own) in zip(every, page, strict=True):
            comparing.plot_in_rows(axes, own, statistics, Estimate("hausdorff", "low", "high"))
            axes.set_xlim(0, 1.1 * max(own.hausdorff.max(), own.high.max(), 1))
        subject = (
            "The mean Hausdorff distance, with 95% intervals: the farthest that a true or a found "
            f"change lies from the other set, at a nominal {view.main_alpha:g}."
        )
        yield Picture(name, view.caption(subject, rows) + omitted, figure)
