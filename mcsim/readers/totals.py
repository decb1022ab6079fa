"""Rows that sum up other rows, told from rows of data that merely have such a word in them."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcsim.errors import InputError, warn
from mcsim.readers.clocks import clock_of
from mcsim.readers.columnar import Table
from mcsim.readers.dates import YEAR, is_date
from mcsim.readers.kinds import is_heading
from mcsim.readers.layout import report_left_out
from mcsim.readers.numbers import is_missing
from mcsim.readers.time_names import Unit, unit_named

_TOTAL = re.compile(
    r"\W*(grand |sub-?)?(totals?|totale?|totaal|totalt|sum|summe|summa|somme|suma|soma|gesamt"
    r"|insgesamt|overall|mean|average|итого|всего|合計|合计|σ|"
    r"(?P<weak>annual|all|avg|median|min(imum)?|max(imum)?|sd|std|stdev))"
    r"(?P<rest>\b.*)?",
    re.IGNORECASE,
)
_MEAN = re.compile(r"\W*(mean|average)", re.IGNORECASE)
_RECENT = re.compile(
    r"current|latest|today|yesterday|now|present|(this|last) (year|quarter|month|week)",
    re.IGNORECASE,
)
_ENDS_IN_TOTAL = re.compile(r".{1,20} (sub-?)?total:?", re.IGNORECASE)


def is_total_word(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell) or _ENDS_IN_TOTAL.fullmatch(cell))


def without_totals(table: Table, asked_for: Sequence[str]) -> Table:
    """A row is a total if the word stands in place of its date or name, or if the sum is right."""
    spared = {each.strip().casefold() for each in asked_for}
    totals: set[int] = set()
    for j in table.outer_columns:
        if isinstance(cells := table.columns[j], np.ndarray):
            continue
        distinct = _worded(cells)
        words = {c for c in distinct if is_total_word(c) and c.casefold() not in spared}
        if {"M01", "M12", "M13"} <= distinct and "M14" not in distinct and "m13" not in spared:
            totals.update(i for i, c in enumerate(cells) if c == "M13")  # the year's average
        if words:
            totals.update(_totals_in(table, j, [i for i, c in enumerate(cells) if c in words]))
    totals.update(_sums_out_of_time(table, totals, spared))
    footer = set(_footer(table, spared)) - totals
    if not totals | footer or len(totals | footer) == len(table):
        return table
    shown = [table.columns[j] for j in table.outer_columns]
    for what, found in (("a total", totals), ("an undated total or note", footer)):
        rows = [(table.lines[i], [cells[i] for cells in shown]) for i in sorted(found)]
        report_left_out(table.source, what, rows)
    return table.take([i for i in range(len(table)) if i not in totals and i not in footer])


def _sums_out_of_time(table: Table, known: set[int], spared: set[str]) -> list[int]:
    """Rows with a word of any language for their date, or month 0 or 13, if the sums are right."""
    for j in table.outer_columns[:3]:
        is_month = unit_named(table.names[j]) == Unit.MONTH
        if not (j == 0 or is_month) or not (clock := clock_of(table, j)):
            continue
        odd = np.isnan(clock.times)
        if clock.unit == Unit.MONTH and np.isin([1, 12], clock.times).all():
            odd |= np.isin(clock.times, [0, 13])
        marked = np.flatnonzero(odd).tolist()
        marked = [i for i in marked if str(table.columns[j][i]).casefold() not in spared]
        if set(marked) - known and 4 * len(marked) < len(table):
            # A total may stand above its rows.
            backwards = [len(table) - 1 - i for i in reversed(marked)]
            if _are_sums(table, marked, [j]) or _are_sums(
                table.take(range(len(table))[::-1]), backwards, [j]
            ):
                return marked
    return []


def _worded(cells: Sequence[Any]) -> set[str]:
    """A quick sieve for long files: numbers and most dates have no letters."""
    texts = cells if set(map(type, cells)) == {str} else [c for c in cells if isinstance(c, str)]
    joined = "".join(texts)
    return set() if joined.isascii() and joined.upper() == joined.lower() else set(texts)


def _footer(table: Table, spared: set[str]) -> list[int]:
    """The closing rows that have words where the others start with their date."""
    cells = table.columns[0]

    def is_worded(i: int) -> bool:
        cell = cells[i]
        if not isinstance(cell, str) or is_date(cell) or cell.casefold() in spared:
            return False
        if _RECENT.fullmatch(cell):
            return False
        years, before = (YEAR.findall(str(each)) for each in (cell, cells[i - 1]))
        goes_on = len(years) == len(before) == 1 and years > before  # as "2024 to date"
        return len(years) == 2 or (is_heading(cell) and not goes_on)

    rows = list(itertools.takewhile(is_worded, reversed(range(len(table)))))
    if not rows or 2 * len(rows) > len(table) or len(table.columns) == 1:
        return []
    clock = clock_of(table.take(range(rows[-1])), 0)
    return rows if clock and clock.unit <= Unit.YEAR else []


def _totals_in(table: Table, j: int, marked: list[int]) -> list[int]:
    cells, is_marked = table.columns[j], set(marked)
    plain = [i for i in range(len(table)) if i not in is_marked]
    if not plain:
        return []
    rest = table.take(plain)
    closing = {i for i in marked if i > plain[-1]}
    # "Mean sea level" or "All Saints" amid the table is a name.
    outright = [i for i in marked if i in closing or _is_bare(cells[i])]
    if clock_of(rest, j) or rest.is_numeric(j):
        return marked if clock_of(rest, j) else outright
    clocks = [k for k in table.outer_columns if k != j and clock_of(rest, k)]
    if clocks:
        undated = [i for i in marked if all(is_missing(table.columns[k][i]) for k in clocks)]
        is_lone = len(marked) == 1 and bool(closing) and _are_sums(table, marked, clocks)
        return marked if is_lone else undated
    counts = Counter(cells)
    others = [n for cell, n in counts.items() if not (is_total_word(cell) or is_missing(cell))]
    names_rows = len(others) > 0.9 * sum(others) or not others
    if _are_sums(table, marked, []):
        return marked
    lone = [i for i in outright if counts[cells[i]] == 1 and not _is_weak(cells[i])]
    # "Average" is also a grade.
    return [
        i
        for i in lone
        if (names_rows and i in closing)
        or ((names_rows or i in closing) and (not _MEAN.match(cells[i]) or _is_mean(table, i)))
    ]


def _is_bare(word: str) -> bool:
    match = _TOTAL.fullmatch(word)
    return bool(match and not re.search(r"\w", match["rest"] or ""))


def _is_weak(word: str) -> bool:
    match = _TOTAL.fullmatch(word)
    return not match or bool(match["weak"])


def _are_sums(table: Table, marked: list[int], skipped: list[int]) -> bool:
    """Whether, in some column, each marked row sums those since the last one, or all of them."""
    for values in _numeric_columns(table, skipped):
        stated = values[marked]
        values[marked] = 0
        running = np.cumsum(values)[marked]
        sums = [np.diff(running, prepend=0), running, np.full(len(marked), values.sum())]
        if np.isclose(stated, sums).any(axis=0).all() and stated.any():
            return True
    return False


def _is_mean(table: Table, row: int) -> bool:
    return any(np.isclose(x[row], x.mean(), rtol=0.02) for x in _numeric_columns(table, []))


def _numeric_columns(table: Table, skipped: list[int]) -> Iterator[np.ndarray]:
    for j in table.outer_columns:
        with contextlib.suppress(InputError):
            if j not in skipped and table.is_numeric(j):
                yield np.nan_to_num(table.numbers(j, quiet=True), posinf=0, neginf=0)


def ends_with_total(table: Table, data: np.ndarray, label_at: int | None) -> bool:
    """A closing row that is the sum of those above it, under a label that was not recognised."""
    above, last = np.nan_to_num(data[:-1], posinf=0, neginf=0), data[-1]
    terms = np.count_nonzero(above, axis=0).max(initial=0)
    with np.errstate(over="ignore", invalid="ignore"):
        if terms < 2 or not np.allclose(above.sum(axis=0), last, rtol=1e-6, atol=0):
            return False
    clock = None if label_at is None else clock_of(table, label_at)
    is_dated = False
    if clock:
        steps = np.diff(clock.times[-3:])
        if terms < 8 and steps[0] == steps[-1]:
            return False
        in_step = abs(steps[-1]) <= 2 * abs(steps[0]) and steps[-1] != 0
        is_dated = clock.unit != Unit.INDEX and bool(in_step)
    place = table.place(len(data) - 1)
    is_unlabelled = label_at is not None and is_missing(table.columns[label_at][-1])
    if is_unlabelled or (terms >= 8 and (above >= 0).all() and not is_dated):
        warn(f"{place} is the total of the rows above and was left out")
        return True
    warn(f"{place} equals the total of the rows above; delete it if that is what it is")
    return False
