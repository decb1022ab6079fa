"""Figures of how often tests reject when nothing changes."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from mcsim.reports import comparing
from mcsim.reports.comparing import MOST_PANELS, MOST_ROWS, RATE, pages, series, spread
from mcsim.reports.document import Picture
from mcsim.reports.names import axis_name
from mcsim.reports.plotting import MOST_SERIES, SHADE, add_legend, log_axis, panels
from mcsim.reports.view import StudyView
from mcsim.summary.verdicts import BAND

_MOST_PAGES = 3
# In multiples of α: an axis that reaches beyond the second is logarithmic from the first.
_LINEAR_TO, _LARGE = 2, 3.5


def size_figures(view: StudyView) -> list[Picture]:
    rows = view.nulls[view.nulls.rejection_rate.notna()]
    return [*size_by_design(view), *_over_all_levels(view, rows)] if len(rows) else []


def size_by_design(view: StudyView) -> Iterator[Picture]:
    rows = view.nulls[view.nulls.rejection_rate.notna()]
    across = comparing.number_to_plot_along(view, rows, ["length"])
    if len(comparing.by_design(view, rows, across)) * len(view.alphas) > MOST_PANELS:
        rows = view.at_main_level(rows)
    several = rows.alpha.nunique() > 1
    parts = [
        (", ".join(filter(None, [title, f"α = {alpha:g}" * several])), alpha, own)
        for title, design in comparing.by_design(view, rows, across)
        for alpha, own in design.groupby("alpha", sort=False)
    ]
    parts, omitted = spread(parts, MOST_PANELS * _MOST_PAGES)
    most = MOST_SERIES if across else MOST_ROWS
    for name, statistics, page in pages("size", rows, parts, most_statistics=most):
        titles, shown = [each[0] for each in page], pd.concat(each[2] for each in page)
        tops = shown[shown.statistic_id.isin(statistics)].groupby("alpha").rejection_high.max()
        if across:
            figure, every = panels(titles, axis_name(across), "size")
        else:
            figure, every = comparing.row_panels(view, titles, "size", statistics)
        for axes, (_, alpha, own) in zip(every, page, strict=True):
            shade = axes.axhspan if across else axes.axvspan
            shade(BAND[0] * alpha, BAND[1] * alpha, color=SHADE, linewidth=0)
            if across:
                comparing.plot_along(view, axes, own, across, statistics, RATE)
            else:
                comparing.plot_in_rows(axes, own, statistics, RATE)
            _scale_sizes(axes, "y" if across else "x", alpha, tops.get(alpha, alpha))
        add_legend(figure)
        level = "the nominal level α" if several else f"a nominal level α of {page[0][1]:g}"
        subject = (
            f"Size: how often each test finds a change where there is none, at {level}"
            f"{'' if view.exact else ', with 95% intervals'}. The grey band is 0.9α to 1.1α."
        )
        if (tops > _LARGE * tops.index).any():
            subject += " Where a dotted line marks 2α, the scale is logarithmic beyond it."
        if across and len(statistics) > 1 and not view.exact:
            subject += " Tests are shifted sideways to keep them apart."
        yield Picture(name, view.caption(subject, rows) + omitted, figure)


def _scale_sizes(axes: Axes, which: str, alpha: float, top: float) -> None:
    """A test that is far off must not flatten the others."""
    limit, axis = getattr(axes, f"set_{which}lim"), getattr(axes, f"{which}axis")
    if top <= _LARGE * alpha:
        limit(0, max(1.05 * top, 1.25 * alpha))
        axis.set_major_locator(
            ticker.MaxNLocator(6 if which == "y" else 4, steps=[1, 2, 2.5, 5, 10])
        )
    else:
        bend = _LINEAR_TO * alpha
        getattr(axes, f"set_{which}scale")("symlog", linthresh=bend, linscale=0.9)
        limit(0, top := min(1.15 * top, 1.02))
        steps = (1,) if top > 30 * bend else (1, 3) if top > 10 * bend else (1, 2, 5)
        beyond = [s * 10.0**e for e in range(-12, 1) for s in steps]
        ticks = [0, alpha, bend, *(each for each in beyond if 1.9 * bend < each <= top)]
        axis.set_major_locator(ticker.FixedLocator(ticks))
        axis.set_minor_locator(ticker.NullLocator())
        mark = axes.axhline if which == "y" else axes.axvline
        mark(bend, color="#999999", linestyle=":", linewidth=0.8)
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))


def _over_all_levels(view: StudyView, rows: pd.DataFrame) -> Iterator[Picture]:
    """A procedure is known at the study's levels only, so it has no such curves."""
    if (rows := rows[~view.procedures(rows)]).empty:
        return
    ids, omitted = spread(list(rows.condition.unique()), MOST_PANELS)
    curves = comparing.over_levels(view, ids, rows)
    curves = curves[curves.rejection_rate.notna()]
    varying = view.factors(rows).varying
    for kind, x, y, draw, subject in _CURVES:
        for name, statistics, page in pages(kind, rows, ids):
            figure, every = panels([view.describe(each, varying) for each in page], x, y)
            for axes, condition in zip(every, page, strict=True):
                draw(view, axes, curves[curves.condition == condition], statistics)
            add_legend(figure)
            said = subject.format(view.or_supplied())
            said += " Above the grey diagonal a test rejects too often."
            yield Picture(name, view.caption(said, rows) + omitted, figure)


def _calibration(
    view: StudyView, axes: Axes, rows: pd.DataFrame, statistics: Sequence[str]
) -> None:
    ends = np.array([rows.alpha.min() * 0.8, rows.alpha.max() * 1.25 if view.exact else 1])
    axes.fill_between(ends, BAND[0] * ends, BAND[1] * ends, color="#bbbbbb", linewidth=0)
    for number, (own, look) in enumerate(series(view, rows, statistics)):
        if len(own):
            rates = own.rejection_rate.where(own.rejection_rate > 0)
            axes.plot(own.alpha, rates, markevery=1 if view.exact else (number, 8), **look)
    log_axis(axes, "x")
    log_axis(axes, "y")


def _quantiles(view: StudyView, axes: Axes, rows: pd.DataFrame, statistics: Sequence[str]) -> None:
    axes.axline((0, 0), slope=1, color="#bbbbbb", linewidth=2.5)
    ceiling = 3 * rows.asymptotic_quantile.abs().max()
    for number, (own, look) in enumerate(series(view, rows, statistics)):
        if len(own):
            shown = own.empirical_quantile.where(own.empirical_quantile.abs() < ceiling)
            every = 1 if view.exact else (number, 8)
            axes.plot(own.asymptotic_quantile, shown, markevery=every, **look)
    # Statistics of very different sizes would otherwise shrink to a dot beside each other.
    tops = rows.groupby("statistic_id").asymptotic_quantile.max()
    if tops.max() > 10 * tops.min() > 0 and rows.asymptotic_quantile.min() > 0:
        least = rows.asymptotic_quantile[rows.alpha <= 0.5].min() / 2
        axes.lines[0].remove()
        axes.plot([least, ceiling], [least, ceiling], color="#bbbbbb", linewidth=2.5, zorder=1)
        axes.set(xlim=(least, ceiling / 2), ylim=(least, ceiling))
        log_axis(axes, "x")
        log_axis(axes, "y")


_CURVES = (
    (
        *("calibration", "nominal level α", "size", _calibration),
        "The size of each test, at its asymptotic critical value{}, against the nominal level.",
    ),
    (
        *("quantiles", "asymptotic quantile", "true quantile", _quantiles),
        "Each statistic's quantiles with no change, against those of its limit law. Those that "
        "are infinite or off the scale are left out.",
    ),
)
