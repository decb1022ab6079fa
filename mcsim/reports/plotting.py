"""What all figures share. Series differ in marker and dash too, so that grey print works."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsim.reports.document import Picture

# Okabe and Ito's palette, without its yellow, and a grey.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
_MARKERS = "os^Dv<>P"
_DASHES = (
    "-",
    "--",
    "-.",
    ":",
    (0, (6, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 2)),
    (0, (8, 1, 1, 1)),
)
MOST_SERIES = len(COLOURS)
SHADE = "#dddddd"


def style(number: int) -> dict[str, Any]:
    number %= MOST_SERIES
    line = {"color": COLOURS[number], "linestyle": _DASHES[number], "linewidth": 1.2}
    return line | {"marker": _MARKERS[number], "markersize": 4.5, "markerfacecolor": "none"}


def literal(text: str, width: int = 200) -> str:
    """Text that matplotlib reads neither as mathematics nor as a hidden legend entry."""
    wrapped = textwrap.fill(text, width, max_lines=4, placeholder="…").replace("$", r"\$")
    return " " + wrapped if wrapped.startswith("_") else wrapped


def _in_clauses(title: str, width: int) -> str:
    """So that it breaks at commas."""
    clauses = title.split(", ")
    return ", ".join(c.replace(" ", "\N{NO-BREAK SPACE}") if len(c) < width else c for c in clauses)


def panels(
    titles: Sequence[str], x: str, y: str, *, columns: int = 3, height: float | None = None
) -> tuple[Figure, list[Axes]]:
    """`height` is that of a row, in inches."""
    columns = 2 if len(titles) in (4, 8) else min(len(titles), columns)
    rows = math.ceil(len(titles) / columns)
    width = {1: 6, 2: 8}.get(columns, 9.6)
    total = 0.5 + rows * height if height else 1 + rows * (3.1 if rows == 1 else 2.6)
    figure = Figure(figsize=(width, total), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(titles))]
    room = round(11.5 * (width - 1.5 * bool(height)) / columns)
    for i, (each, title) in enumerate(zip(axes, titles, strict=True)):
        each.set_title(literal(_in_clauses(title, room), room), fontsize=9.5)
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=8.5)
        each.set_xlabel(
            literal(x, round(11 * width / columns)) if i + columns >= len(titles) else ""
        )
        each.set_ylabel(literal(y, 30) if i % columns == 0 else "")
    return figure, axes


def add_legend(figure: Figure) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    longest = max((len(line) for label in entries for line in label.splitlines()), default=1)
    fit = max(int(figure.get_figwidth() / (0.75 + 0.075 * longest)), 1)
    rows = math.ceil(len(entries) / fit)
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=math.ceil(len(entries) / rows),
            frameon=False,
            fontsize=9,
            handlelength=3,
        )


def log_axis(axes: Axes, which: str) -> None:
    """With plain numbers at the ticks."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    steps = (1,) if high > 150 * low else (1, 3) if high > 30 * low else (1, 2, 5)
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def write_figure(figure: Figure, target: Any, format: str) -> None:
    # TrueType fonts, which journals ask for; and no date, so that equal results give equal files.
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(format)
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format=format, dpi=150, metadata=metadata)
    figure.set_layout_engine("none")  # it is laid out now, which is half the cost of saving it


def save_pictures(pictures: Sequence[Picture], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for picture in pictures:
        pdf, png = (folder / f"{picture.name}.{format}" for format in ("pdf", "png"))
        png.write_bytes(picture.png)
        write_figure(picture.figure, pdf, "pdf")
        paths += [pdf, png]
    return paths
