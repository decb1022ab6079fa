"""Rows of a summary as a table: what varies makes rows and columns, and the rest the caption."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from mcsim.reports import numbers
from mcsim.reports.document import Cell, Table
from mcsim.reports.names import factor_name
from mcsim.reports.view import StudyView

# In characters; a wider table is continued in another.
_WIDTH = 112
_MOST_COLUMNS = 8
_LONGEST_HEADING = 24

_STATISTIC = "statistic"


def pivot(
    view: StudyView,
    rows: pd.DataFrame,
    subject: str,
    show: Callable[[Any], Cell],
    notes: Sequence[str] = (),
) -> Iterator[Table]:
    def level(row: Any, factor: str) -> Cell:
        if factor == _STATISTIC:
            return view.labels[row.statistic_id]
        return Cell(view.levels[factor][row.condition].removesuffix(" noise"))

    records = list(rows.itertuples())
    factors = [*view.factors(rows).varying, _STATISTIC]
    levels = {
        factor: list(dict.fromkeys(level(row, factor) for row in records)) for factor in factors
    }
    keys_of = [{factor: level(row, factor) for factor in factors} for row in records]

    def is_crossed(factor: str) -> bool:
        """With all the others, so that no cell would be empty."""
        others = {tuple(cell for f, cell in each.items() if f != factor) for each in keys_of}
        return len(others) * len(levels[factor]) == len(records)

    def can_head(factor: str) -> bool:
        is_short = all(len(cell.text) <= _LONGEST_HEADING for cell in levels[factor])
        return factor == _STATISTIC or (is_short and is_crossed(factor))

    across = _column_factor({f: len(each) for f, each in levels.items() if can_head(f)})
    down = sorted((f for f in factors if f != across), key=lambda factor: factor != _STATISTIC)
    cells: dict[tuple[Cell, ...], dict[Cell, Cell]] = {}
    for row, own in zip(records, keys_of, strict=True):
        cells.setdefault(tuple(own[f] for f in down), {})[own[across]] = show(row)
    keys = sorted(
        cells, key=lambda key: levels[_STATISTIC].index(key[0]) if _STATISTIC in down else 0
    )
    groups = []
    for _, members in itertools.groupby(keys, key=lambda key: key[0] if len(down) > 1 else None):
        groups.append(
            [[*key, *(cells[key].get(c, Cell("")) for c in levels[across])] for key in members]
        )
    if all(len(group) == 1 for group in groups):
        groups = [[group[0] for group in groups]]
    header = [[*(Cell(factor_name(f)) for f in down), *levels[across]]]
    if across != _STATISTIC:
        spanning = Cell(factor_name(across), span=len(levels[across]))
        header.insert(0, [*(Cell("") for _ in down), spanning])
    yield from fitted(Table(view.caption(subject, rows), header, groups, len(down), [*notes]))


def _column_factor(counts: dict[str, int]) -> str:
    """The statistics side by side if they fit, since those are what is being compared."""
    if 3 <= counts[_STATISTIC] <= _MOST_COLUMNS:
        return _STATISTIC
    fitting = [factor for factor, count in counts.items() if 1 < count <= _MOST_COLUMNS]
    return max(reversed(fitting), key=counts.__getitem__) if fitting else _STATISTIC


def fitted(table: Table) -> Iterator[Table]:
    """Cut a wide table into even parts, keeping the columns of one design together."""
    labels, widths = table.labels, [each + 2 for each in table.widths]
    tops = [i for i, cell in enumerate(table.header[0]) for _ in range(cell.span)]
    one_heading = len(set(tops[labels:])) == 1
    units = [
        list(columns)
        for _, columns in itertools.groupby(
            range(labels, len(widths)), lambda j: j if one_heading else tops[j]
        )
    ]
    room = max(_WIDTH - sum(widths[:labels]), 30)
    count = min(math.ceil(sum(widths[labels:]) / room), len(units))
    while True:
        edges = [len(units) * i // count for i in range(count + 1)]
        parts = [list(itertools.chain(*units[a:b])) for a, b in itertools.pairwise(edges)]
        if count == len(units) or all(sum(widths[j] for j in part) <= room for part in parts):
            break
        count += 1
    cells = (cell.text for row in table.rows for cell in row[labels:])
    notes = [" ".join(said)] if (said := [*numbers.explain(cells), *table.notes]) else []
    for number, part in enumerate(parts):
        kept = [*range(labels), *part]
        header = [[table.header[-1][j] for j in kept]]
        if len(table.header) > 1:
            spans = (
                (table.header[0][i], len(list(js)))
                for i, js in itertools.groupby(tops[j] for j in kept)
            )
            header.insert(0, [Cell(cell.text, cell.latex, span) for cell, span in spans])
        groups = [[[row[j] for j in kept] for row in group] for group in table.groups]
        own = notes if number == len(parts) - 1 else []
        yield Table(table.caption, header, groups, labels, own, continued=number > 0)
