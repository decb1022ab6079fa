"""Which columns tell the time or count the rows, and so are not the data."""

import contextlib
import datetime
import enum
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


class Unit(enum.IntEnum):
    """From the coarse to the fine."""

    DATE = 0
    YEAR = 1
    QUARTER = 2
    MONTH = 3
    WEEK = 4
    DAY = 5
    HOUR = 6
    MINUTE = 7
    STEP = 8  # time in a unit of its own
    INDEX = 9  # numbers the rows, perhaps not by time


# Singular words only: "days" and "hours" head measurements. Then the largest value.
_NAMES = {
    Unit.DATE: ("date datum fecha datetime timestamp", np.inf),
    Unit.YEAR: ("year yr yy yyyy fy jahr annee ano anno jaar ar rok", 2500),
    Unit.QUARTER: ("quarter qtr quartal trimestre half semester season", 4),
    Unit.MONTH: ("month mon mo mm mth monat mois mes mese maand", 13),
    Unit.WEEK: ("week wk woche kw semaine semana", 53),
    Unit.DAY: ("day dd dy doy tag jour dia giorno dag", 366),
    Unit.HOUR: ("hour hh hr stunde heure hora", 24),
    Unit.MINUTE: ("minute", 60),
    Unit.STEP: ("time t period step zeit", np.inf),
    Unit.INDEX: ("index idx id no nr row obs observation section run sample trial", np.inf),
}
_UNIT_OF = {word: unit for unit, (words, _) in _NAMES.items() for word in words.split()}
# "Cases per day" and "rain mm" are not times; "fiscal year" and "week number" are.
_QUALIFIERS = re.compile(
    r"\b(fiscal|financial|calendar|water|school|crop|iso|epi|mmwr|ref|reference|report(ing)?"
    r"|number|num|no|nr|of( the)? (year|month|week|day)|end(ing)?|start|utc|\(.*\))(\b|$)"
)
_SEASONS = {"winter": 1, "spring": 2, "summer": 3, "autumn": 4, "fall": 4}
_SEASONS |= {"djf": 1, "mam": 2, "jja": 3, "son": 4}
_LETTERS = {"q": Unit.QUARTER, "h": Unit.QUARTER, "m": Unit.MONTH, "w": Unit.WEEK}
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
    name, cells = _unit_named(table.names[j]), table.columns[j]
    if not _most(sample, is_number):
        if _most(sample, is_date):
            return _dated(cells, table.date_order)
        if clock := _named_periods(cells, sample, name):
            return clock
        if not table.is_numeric(j):
            return None
    elif name in (Unit.DATE, Unit.MONTH, Unit.STEP) and _most(sample, _is_month_dot_year):
        return _dated(cells, table.date_order)
    values = _numbers(table, j)
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    could_be_compact = known.min() >= 170001 and (name is not None or len(set(sample)) > 7)
    if could_be_compact and all(map(is_date, sample)):  # as 20240131
        return _dated(cells, table.date_order)
    unit = _numeric_unit(known, name, table.names[j])
    if unit is None:
        return None
    is_cyclic = Unit.YEAR < unit < Unit.INDEX or (unit == Unit.YEAR and known.max() < 1000)
    return Clock(unit, {"": values}, frozenset({""} if is_cyclic else ()))


def _numeric_unit(known: np.ndarray, named: Unit | None, heading: str) -> Unit | None:
    """A name counts only if the values bear it out."""
    is_whole, fills = bool((known == np.round(known)).all()), _fills(known)
    low, high = known.min(), known.max()
    if named in (Unit.DATE, Unit.YEAR) and low >= 1000 and high <= 2500:
        return Unit.YEAR
    if named == Unit.DATE or (named == Unit.INDEX and is_whole and fills):
        return named
    if is_whole and low >= 1700 and high <= 2100 and len(known) > 4 and fills:
        step = np.median(np.diff(np.unique(known)))
        if step in (1, 2, 5, 10):
            return Unit.YEAR
    if named == Unit.STEP:
        if fills or (len(known) > 7 and _is_monotone(known)):
            return named
    elif named not in (None, Unit.INDEX) and (
        fills or (is_whole and _is_calendar(known, named, heading))
    ):
        return named
    return Unit.INDEX if _counts_rows(known) else None


def _most(sample: Sequence[Any], test: Any) -> bool:
    return sum(map(test, sample)) >= 0.7 * len(sample)


def _is_month_dot_year(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"[01]?\d\.(19|20)\d\d", cell))


def _unit_named(name: str) -> Unit | None:
    words = re.sub(r"[\s_.-]+", " ", plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    core = _QUALIFIERS.sub("", words).split() or words.split()
    if len(core) == 1:
        return _UNIT_OF.get(core[0])
    if len(core) == 2 and core[0] not in ("per", "to") and core[1] in ("date", "year", "id"):
        return _UNIT_OF[core[1]]
    return Unit.STEP if core in (["time", "period"], ["time", "s"], ["time", "step"]) else None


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
            return letter or _UNIT_OF.get(match[1]) or None, int(match[2])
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
    return Clock(unit, {"": times}, frozenset({""}))


def _numbers(table: Table, j: int) -> np.ndarray:
    """NaN for a cell that is no number, such as the label of a total."""
    with contextlib.suppress(InputError):
        return table.numbers(j, quiet=True)
    labels = map(as_label, table.columns[j])
    return np.array([each if isinstance(each, int | float) else np.nan for each in labels], float)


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


def _is_calendar(values: np.ndarray, unit: Unit, name: str) -> bool:
    """Within its range. Two letters, such as mm, may be a unit, so then more is asked."""
    in_range = 0 <= values.min() <= values.max() <= _NAMES[unit][1]
    if len(name) > 2:
        return bool(in_range or _is_monotone(values))
    steps = np.abs(np.diff(values))
    return bool(in_range and np.mean(steps <= 1) > 0.7)
