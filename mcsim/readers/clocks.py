"""Which columns tell the time or count the rows, and so are not the data."""

import contextlib
import datetime
import re
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsim.errors import InputError
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.dates import MONTHS, WEEKDAYS, is_date, plain_words, read_dates, split_clock
from mcsim.readers.numbers import is_missing, is_number
from mcsim.readers.time_names import (
    LARGEST,
    UNIT_OF,
    Unit,
    names_a_code,
    names_unix_time,
    unit_named,
)

_SEASONS = {"winter": 1, "spring": 2, "summer": 3, "autumn": 4, "fall": 4}
_SEASONS |= {"djf": 1, "mam": 2, "jja": 3, "son": 4}
_LETTERS = {"q": Unit.QUARTER, "h": Unit.QUARTER, "m": Unit.MONTH, "w": Unit.WEEK}
# The next unit, and what its lowest and its highest value may be.
_FOLLOWS = {
    Unit.YEAR: (Unit.MONTH, (1,), (12,)),
    Unit.MONTH: (Unit.DAY, (1,), (28, 29, 30, 31)),
    Unit.DAY: (Unit.HOUR, (0, 1), (23, 24)),
}
_KNOWN: "weakref.WeakKeyDictionary[Table, dict[int, Clock | None]]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Clock:
    unit: Unit
    # The times under each possible date order; NaN where a cell is none.
    readings: dict[str, np.ndarray]
    # The readings that may start again from the beginning, as months do without a year.
    cyclic: frozenset[str] = frozenset()
    in_days: bool = False

    @property
    def times(self) -> np.ndarray:
        return next(iter(self.readings.values()))


def clock_of(table: Table, j: int) -> Clock | None:
    known = _KNOWN.setdefault(table, {})
    if j not in known:
        known[j] = _read_clock(table, j)
    return known[j]


def _read_clock(table: Table, j: int) -> Clock | None:
    if not (sample := table.sample(j)[:200]):
        return None
    name, cells = unit_named(table.names[j]), table.columns[j]
    if not _most(sample, is_number):
        if names_a_code(table.names[j]):
            return None
        if _most(sample, is_date):
            return _dated(cells, table.date_order)
        if clock := _named_periods(cells, sample, None if name == Unit.INDEX else name):
            return clock
        if not table.is_numeric(j):
            return None
    elif _most(sample, _is_month_dot_year):
        # A rate near 1.2 has one "month".
        months = {str(cell).partition(".")[0] for cell in sample}
        if name in (Unit.DATE, Unit.MONTH, Unit.STEP) or len(months) > 2:
            return _dated(cells, table.date_order)
    values = numbers_or_nan(table, j)
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    could_be_compact = known.min() >= 170001 and (name is not None or len(set(sample)) > 7)
    if could_be_compact and all(map(is_date, sample)):  # as 20240131
        return _dated(cells, table.date_order)
    unit = _numeric_unit(table, j, known, _unit_by_place(table, j, known) if name is None else name)
    if unit is None:
        return None
    is_cyclic = Unit.YEAR < unit < Unit.INDEX or (unit == Unit.YEAR and known.max() < 1000)
    return Clock(unit, {"": values}, frozenset({""} if is_cyclic else ()))


def _unit_by_place(table: Table, j: int, known: np.ndarray) -> Unit | None:
    """With no header, the month comes after a year that repeats, and then the day and the hour."""
    if not 0 < j < 6 or table.is_named(j) or not (before := clock_of(table, j - 1)):
        return None
    unit, lowest, highest = _FOLLOWS.get(before.unit, (None, (), ()))
    goes_round = known.min() in lowest and known.max() in highest
    return unit if goes_round and _creeps(known) else None


def _numeric_unit(table: Table, j: int, known: np.ndarray, named: Unit | None) -> Unit | None:
    """A name counts only if the values bear it out."""
    is_whole, fills = bool((known == np.round(known)).all()), _fills(known)
    low, high = known.min(), known.max()
    if named in (Unit.DATE, Unit.YEAR) and low >= 1000 and high <= 2500:
        return Unit.YEAR
    if named == Unit.DATE and (low > 10_000 or fills or _is_orderly(known)):
        return named  # as a spreadsheet or Unix counts it
    if low > 1e8 and names_unix_time(table.names[j]):
        return Unit.DATE
    rises = len(known) > 7 and _is_monotone(known)
    if named == Unit.INDEX and is_whole and (fills or rises):
        return named
    leads = j == 0 and any(map(table.is_numeric, table.outer_columns[1:]))
    if leads and rises and 1700 <= low <= high - 2 <= 2100:
        return Unit.YEAR  # of censuses, say, or with decimals
    if is_whole and low >= 1700 and high <= 2100 and len(known) > 4 and fills:
        step = np.median(np.diff(np.unique(known)))
        if step in (1, 2, 5, 10) and (len(table.names) > 1 or _is_orderly(known)):
            return Unit.YEAR
    if named == Unit.STEP:
        if fills or rises:
            return named
    elif named not in (None, Unit.DATE, Unit.INDEX) and (
        fills or (is_whole and _is_calendar(table, j, known, named))
    ):
        return named
    return Unit.INDEX if _counts_rows(known) else None


def _most(sample: Sequence[Any], test: Any) -> bool:
    return sum(map(test, sample)) >= 0.7 * len(sample)


def _is_month_dot_year(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"(0?[1-9]|1[0-2])\.(19|20)\d\d", cell))


def _dated(cells: Sequence[Any], order: str | None) -> Clock:
    readings = read_dates(cells, order)
    yearless = frozenset(name for name, each in readings.items() if not each.has_year)
    unit = Unit.DAY if len(yearless) == len(readings) else Unit.DATE
    return Clock(unit, {name: each.days for name, each in readings.items()}, yearless, True)


def _named_periods(cells: Sequence[Any], sample: Sequence[Any], name: Unit | None) -> Clock | None:
    """Jan, Q3, week 12, Monday, summer, 14:30."""

    def period(cell: Any) -> tuple[Unit | None, float]:
        text = "" if is_missing(cell) else plain_words(cell).rstrip(".")
        for unit, table in ((Unit.MONTH, MONTHS), (Unit.DAY, WEEKDAYS), (Unit.QUARTER, _SEASONS)):
            if text in table:
                return unit, table[text]
        if match := re.fullmatch(r"([a-z]+) ?(\d{1,4})", text):
            letter = _LETTERS.get(match[1]) if name is not None or match[1] == "q" else None
            if letter is None and (len(match[1]) > 1 or name is not None):
                letter = UNIT_OF.get(match[1]) or None
            return letter, int(match[2])
        rest, time = split_clock(text)
        if isinstance(cell, datetime.timedelta):
            return Unit.HOUR, cell / datetime.timedelta(hours=1)
        return (None, np.nan) if rest or time is None else (Unit.HOUR, 24 * time)

    units = [period(cell)[0] for cell in sample]
    unit = max(set(units), key=units.count)
    if unit is None or units.count(unit) < 0.7 * len(units):
        return None
    found = {cell: period(cell) for cell in set(cells)}
    times = np.array([found[cell][1] if found[cell][0] == unit else np.nan for cell in cells])
    if unit == Unit.QUARTER and np.nanmax(times) > 5:  # questions, say
        return None
    return Clock(unit, {"": times}, frozenset({""}))


def numbers_or_nan(table: Table, j: int) -> np.ndarray:
    """NaN for a cell that is no number, such as the label of a total."""
    with contextlib.suppress(InputError):
        return table.numbers(j, quiet=True)
    labels = map(as_label, table.columns[j])
    return np.array([each if isinstance(each, int | float) else np.nan for each in labels], float)


def may_be_measured(table: Table, j: int) -> bool:
    """Whether only its heading makes a column a time: it has no years, and no even steps."""
    clock = clock_of(table, j)
    if not clock or (clock.unit <= Unit.YEAR and not clock.cyclic):
        return False
    known = clock.times[np.isfinite(clock.times)]
    return not _fills(known) and not _counts_rows(known)


def _is_even(steps: np.ndarray) -> bool:
    return len(steps) > 0 and bool(np.mean(np.isclose(steps, np.median(steps))) >= 0.8)


def _is_monotone(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _counts_rows(values: np.ndarray) -> bool:
    """It moves one way, nearly always by one step."""
    values = values[:-1] if len(values) > 5 else values  # the last may be a total
    return len(values) > 2 and _is_monotone(values) and _is_even(np.diff(values))


def _fills(values: np.ndarray) -> bool:
    """In whatever order, the values are evenly spaced, and about equally frequent."""
    levels, counts = np.unique(values, return_counts=True)
    is_balanced = np.mean(counts == np.median(counts)) >= 0.8
    return len(levels) > 2 and bool(is_balanced) and _is_even(np.diff(levels))


def _creeps(values: np.ndarray) -> bool:
    return len(values) > 1 and bool(np.mean(np.abs(np.diff(values)) <= 1) > 0.7)


def _is_orderly(values: np.ndarray) -> bool:
    """It moves one way, but for starting again now and then."""
    steps = np.diff(values)
    share = 0.75 if len(values) > 7 else 1
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= share * np.count_nonzero(steps))


def _is_calendar(table: Table, j: int, values: np.ndarray, unit: Unit) -> bool:
    """Not so the day of each year's first frost, nor rain in mm."""
    if not 0 <= values.min() <= values.max() <= LARGEST[unit]:
        return len(table.names[j]) > 2 and _is_monotone(values)
    if table.names[j].lower() in ("mm", "hr"):
        return _is_orderly(values) and _creeps(values)
    # In shuffled rows, it is part of a date whose other parts repeat.
    return _is_orderly(values) or any(
        unit_named(table.names[k]) not in (None, unit, Unit.STEP, Unit.INDEX)
        and len(set(table.columns[k])) < 0.9 * len(table)
        for k in table.outer_columns
    )
