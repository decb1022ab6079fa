"""The report on another author's table."""

import math
from typing import Any

import pandas as pd

from mcsim.paper.comparison import KEYS, STANDARD_ERRORS, compare, read_published
from mcsim.paper.output import Regenerated
from mcsim.paper.sources import Source
from mcsim.reports import numbers
from mcsim.reports.document import Cell, Document, Table

_SYMBOLS = {"length": "K", "dim": "m", "trim": "trim", "ar": "ρ", "alpha": "α"}
_NAMED_CELLS = 6


def side_by_side(name: str, source: Source, summary: pd.DataFrame) -> Regenerated:
    published = read_published(source)
    frame = compare(source, published, summary)
    verdict = _verdict(frame, source)
    if missing := len(published) - len(frame):
        verdict.append(f"Another {missing} are left out: {source.left_out}.")
    table = _table(frame, source, int(summary.replicates.min()))
    document = Document(source.title, [source.explanation, " ".join(verdict), table])
    return Regenerated(name, document, [" ".join(verdict)], {name: frame.drop(columns="decimals")})


def _labels(row: Any) -> dict[str, str]:
    return {
        _SYMBOLS[key]: "∞" if value == math.inf else f"{value:g}"
        for key in KEYS
        if (value := getattr(row, key, None)) is not None
    }


def _verdict(frame: pd.DataFrame, source: Source) -> list[str]:
    sentences = [
        f"Of the {len(frame)} published values, {(frame.verdict == 'met').sum()} are met within "
        f"rounding and {STANDARD_ERRORS} standard errors of the two tables."
    ]
    unmet = [
        f"{row.statistic} at {', '.join(f'{key} = {text}' for key, text in _labels(row).items())}"
        for row in frame[frame.verdict == "not met"].itertuples()
    ]
    if unmet:
        more = f"; and {len(unmet) - _NAMED_CELLS} more" if len(unmet) > _NAMED_CELLS else ""
        sentences.append(f"Not met: {'; '.join(unmet[:_NAMED_CELLS])}{more}.")
        sentences.append(
            source.unmet
            or "Chance alone does that to about one value in 300; raise --replicates to see."
        )
    if undecided := (frame.verdict == "undecided").sum():
        sentences.append(f"The replicates are too few to judge {undecided}; raise --replicates.")
    return sentences


def _row(row: Any) -> dict[str, str]:
    """Its texts, by their headings."""
    return {
        "statistic": row.statistic,
        **_labels(row),
        **({"limit law": f"{row.limit:.{row.decimals}f}"} if hasattr(row, "limit") else {}),
        "mcsim": numbers.with_error(row.mcsim, row.mcsim_se, exact_digits=row.decimals + 1),
        "published": f"{row.published:.{row.decimals}f}",
        "distance": "–" if math.isnan(row.distance) else f"{round(row.distance, 1) + 0.0:.1f}",
        "verdict": row.verdict,
    }


def _table(frame: pd.DataFrame, source: Source, replicates: int) -> Table:
    first = next(frame.itertuples())
    groups = [
        [list(map(Cell, _row(row).values())) for row in rows.itertuples()]
        for _, rows in frame.groupby(["statistic", *frame.filter(["dim"])], sort=False)
    ]
    distance = (
        "The distance is mcsim's value less the published one, beyond the latter's rounding, in "
        "standard errors of the difference. A published simulation is taken to have "
        f"{source.replicates:,} replicates."
    )
    notation = numbers.explain(cell.text for group in groups for row in group for cell in row)
    return Table(
        f"The published values, beside mcsim's from {replicates:,} replicates.",
        [list(map(Cell, _row(first)))],
        groups,
        1 + len(_labels(first)),
        [*notation, distance],
    )
