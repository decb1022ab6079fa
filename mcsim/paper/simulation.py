"""The paper's simulation study beside the exact law, and its check of Estrella's formula."""

import numpy as np
import pandas as pd

from mcsim.limits import Estrella, TrimmedBessel
from mcsim.reports import numbers
from mcsim.reports.document import Cell, Part, Table
from mcsim.reports.view import StudyView
from mcsim.resources import DATA

_PUBLISHED_REPLICATES = 5000
_KEYS = ["statistic", "lambda_", "length", "alpha"]


def compare(simulated: pd.DataFrame, exact: pd.DataFrame) -> pd.DataFrame:
    """Distances are in the standard errors that the exact size implies."""
    published = pd.read_csv(DATA / "table1_published.csv")
    frame = simulated[[*_KEYS, "statistic_id", "replicates", "asymptotic_quantile"]]
    for source, rows in [("simulated", simulated), ("published", published), ("exact", exact)]:
        names = {"empirical_quantile": f"{source}_quantile", "rejection_rate": f"{source}_size"}
        frame = frame.merge(rows[[*_KEYS, *names]].rename(columns=names), on=_KEYS)
    variance = frame.exact_size * (1 - frame.exact_size)
    for source, count in [("simulated", frame.replicates), ("published", _PUBLISHED_REPLICATES)]:
        distance = (frame[f"{source}_size"] - frame.exact_size) / np.sqrt(variance / count)
        frame[f"{source}_distance"] = distance
    return frame


def verdict(frame: pd.DataFrame) -> str:
    return " ".join(
        f"Of the {len(frame)} {source} sizes, {(distance <= 3).sum()} lie "
        "within 3 standard errors of "
        f"the exact size; the farthest is at {distance.max():.2f}."
        for source in ("published", "simulated")
        for distance in [frame[f"{source}_distance"].abs()]
    )


def comparison_parts(view: StudyView, frame: pd.DataFrame) -> list[Part]:
    simulated = {
        (row.statistic_id, row.length, row.alpha): row for row in view.summary.itertuples()
    }
    groups = []
    for statistic, rows in frame.groupby("statistic_id", sort=False):
        group: list[list[Cell]] = []
        for row in rows.itertuples():
            own = simulated[statistic, row.length, row.alpha]
            texts = [
                *(str(row.length), f"{row.alpha:.2f}"),
                *(
                    f"{row.exact_quantile:.3f}",
                    numbers.quantile(own),
                    f"{row.published_quantile:.3f}",
                ),
                *(f"{row.exact_size:.5f}", numbers.rate(own), f"{row.published_size:.4f}"),
                *(
                    f"{round(each, 1) + 0.0:.1f}"
                    for each in (row.simulated_distance, row.published_distance)
                ),
            ]
            group.append([Cell("") if group else view.labels[statistic], *map(Cell, texts)])
        groups.append(group)
    top = [
        *[Cell("")] * 3,
        Cell("quantile", span=3),
        Cell("size", span=3),
        Cell("distance", span=2),
    ]
    sources = ["exact", "mcsim", "paper"]
    lower = list(map(Cell, ["statistic", "K", "α", *sources, *sources, *sources[1:]]))
    caption = (
        "Exact, simulated and published values. The distance is from the "
        "exact size, in standard errors."
    )
    return [verdict(frame), Table(caption, [top, lower], groups, 3, [numbers.NOTATION])]


def estrella_table() -> Table:
    law, approximation, rows = TrimmedBessel(1, 0.05), Estrella(1, 0.05), []
    for alpha in (0.1, 0.05, 0.01):
        x = round(law.isf(alpha), 2)
        true, approximate = law.sf(x), approximation.sf(x)
        texts = [f"{alpha:.2f}", f"{x:.2f}", f"{approximate:#.5g}", f"{true:#.5g}"]
        rows.append(list(map(Cell, [*texts, f"{approximate / true - 1:.1%}"])))
    header = list(
        map(Cell, ["α", "quantile", "Estrella's p-value", "limit law's p-value", "error"])
    )
    return Table(
        "P-values at the rounded quantiles, for one parameter and trim 0.05.", [header], [rows], 1
    )
