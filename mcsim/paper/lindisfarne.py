"""The paper's example: how many scribes glossed the Lindisfarne Gospels?"""

import warnings

import pandas as pd
from matplotlib import ticker

from mcsim.analysis.results import ChangeTest, Segmentation
from mcsim.analysis.spelling import as_flags
from mcsim.api.data import lindisfarne, segment
from mcsim.errors import McsimWarning
from mcsim.reports.data_figures import plot_path
from mcsim.reports.document import Cell, Part, Picture, Table
from mcsim.reports.plotting import add_legend, panels

_SECTIONS_A_ROW = 16
_PANELS = 6


def analyse() -> Segmentation:
    data = lindisfarne()
    # Its warnings are kept in the result, and go under the table.
    with warnings.catch_warnings(action="ignore", category=McsimWarning), as_flags():
        return segment(
            data.s_endings,
            family="binomial",
            trials=data.total,
            lambda_=2,
            trim_rounding="outward",
            p_value="estrella",
            alpha=0.01,
        )


def data_table() -> Table:
    data = lindisfarne().reset_index().set_axis(["section", "ending in -s", "total"], axis=1)
    groups = [
        [[Cell(name), *(Cell(str(each)) for each in column)] for name, column in block.items()]
        for _, block in data.groupby(data.index // _SECTIONS_A_ROW)
    ]
    header = [groups[0].pop(0)]
    return Table("Verb endings in the Lindisfarne Gospels (Ross 1950).", header, groups, 1)


def steps_frame(result: Segmentation) -> pd.DataFrame:
    rows = [
        (s.start + 1, s.stop, s.location, s.statistic, s.p_value, s.reject) for s in result.steps
    ]
    return pd.DataFrame(
        rows, columns=["first", "last", "location", "statistic", "p_value", "split"]
    )


def _sections(step: ChangeTest) -> str:
    return f"{step.start + 1}–{step.stop}"


def verdict(result: Segmentation) -> str:
    segments = ", ".join(f"{each.start + 1}–{each.stop}" for each in result.segments)
    return f"{len(result.steps)} tests give {len(result.segments)} segments: {segments}."


def steps_parts(result: Segmentation) -> list[Part]:
    rows = [
        [
            str(n),
            _sections(s),
            str(s.location),
            f"{s.statistic:.4f}",
            f"{s.p_value:.3g}",
            "yes" if s.reject else "no",
        ]
        for n, s in enumerate(result.steps, 1)
    ]
    header = [
        *map(Cell, ["step", "sections", "location"]),
        Cell("T(2)"),
        Cell("p-value"),
        Cell("split"),
    ]
    caption = (
        "Binary segmentation with T(2), trim 0.05 rounded outward, Estrella's p-value and α = 0.01."
    )
    notes = [
        f"In {warning}." if warning.startswith("step") else f"Note: {warning}."
        for warning in result.warnings
    ]
    parts: list[Part] = [
        verdict(result),
        Table(caption, [header], [[list(map(Cell, row)) for row in rows]], 2, notes),
    ]
    for first in range(0, len(result.steps), _PANELS):
        steps = result.steps[first : first + _PANELS]
        titles = [
            f"Step {first + n}: sections {_sections(s)}, p = {s.p_value:.3g}"
            for n, s in enumerate(steps, 1)
        ]
        figure, all_axes = panels(titles, "candidate k", "T(2)", columns=2)
        for axes, step in zip(all_axes, steps, strict=True):
            plot_path(axes, step)
            axes.plot(step.location or 0, step.statistic, "o", color="#0072B2", label="maximum")
            axes.annotate(
                f"k = {step.location}",
                (step.location or 0, step.statistic),
                (0, 6),
                textcoords="offset points",
                ha="center",
                fontsize=9,
            )
            axes.set_ylim(0, 1.2 * max(step.statistic, step.critical_value))
            axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True))
        add_legend(figure)
        caption = f"Steps {first + 1} to {first + len(steps)} of the segmentation."
        parts.append(Picture(f"lindisfarne_{first // _PANELS + 1}", caption, figure))
    return parts
