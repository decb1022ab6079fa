"""The order of the rows in time."""

import operator
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mcsim.errors import InputError, brief, warn
from mcsim.readers.clocks import Clock, clock_of
from mcsim.readers.columnar import Table
from mcsim.readers.dates import YEAR
from mcsim.readers.disorder import counter_among, heads_an_attribute, mistyped_row, only_describes
from mcsim.readers.names import as_argument
from mcsim.readers.numbers import is_number
from mcsim.readers.stacking import (
    KEEP_ORDER,
    doubt_groups,
    refuse_groups,
    refuse_mixed_periods,
    refuse_runs,
)
from mcsim.readers.time_names import Unit, names_a_code, unit_named
from mcsim.readers.timeline import Timeline, direction

# Weeks that start again before the year is out may be those of another series.
_FULL_ROUND = {Unit.MONTH: 12, Unit.WEEK: 52, Unit.STEP: np.inf}


def time_order(
    table: Table, timeline: Timeline | None, others: Sequence[int], *, keep: bool, by_label: bool
) -> np.ndarray | None:
    """The rows in the order of time, or None if they stand so. `others` are the unused columns."""
    if timeline is None:
        if not keep:
            _refuse_unread_dates(table, others)
        doubt_groups(table, others, is_dated=False, keep=keep)
        return None
    others = [j for j in others if j not in timeline.columns]
    clock, name = timeline.clock, timeline.name(table)
    is_attribute = not (keep or by_label) and heads_an_attribute(table, timeline, others)
    repeat = _first_repeat(clock.times)
    if repeat is not None:
        if not keep and clock.in_days:
            refuse_mixed_periods(table, timeline, repeat)
        refuse_groups(table, timeline, others, keep=keep)
    else:
        # A running number shows that the rows are in an order of their own.
        doubt_groups(table, others, is_dated=clock.unit != Unit.INDEX, keep=True)
    if is_attribute:
        _warn_unsorted(table, timeline)
    if keep or is_attribute:
        return None
    times, way = _settled(table, timeline)
    if clock.unit == Unit.INDEX or (clock.cyclic and repeat is not None and not way):
        steps = np.diff(times)
        if (steps < 0).sum() > (steps > 0).sum() or (repeat is None and not way):
            warn(f"{table.source}: {name} does not rise; the rows were taken as they stand")
        elif repeat is not None and np.nanmax(times) < _FULL_ROUND.get(clock.unit, 0):
            warn(f"{table.place(repeat)}: {name} starts again; the rows were taken as one series")
        return None
    if not way and (row := mistyped_row(times)) is not None:
        warn(
            f"{table.place(row)}: its {name} ({timeline.label(table, row)}) is out of line and "
            "seems mistyped; the row was kept in its place"
        )
        return None
    if not way and not by_label and only_describes(table, timeline, times, others):
        _warn_unsorted(table, timeline)
        return None
    repeated = ""
    if repeat is not None:
        repeated = f"{table.place(repeat)} has the same {name} as an earlier row"
        repeated += f" ({timeline.label(table, repeat)})"
        if not way:
            raise InputError(
                f"{repeated}, and the rows are out of order; if they are several series, "
                f"part them with --by or --where; {KEEP_ORDER}"
            )
        warn(f"{repeated}; each row was taken as a section of its own")
    undated = np.flatnonzero(np.isnan(times))
    if len(undated):
        problem = f"{table.place(undated[0])} has no {name} that can be read"
        if way != 1:
            raise InputError(f"{problem}, and the rows need sorting; correct it; {KEEP_ORDER}")
        warn(f"{problem}; it was kept in its place")
    if way == 1:
        return None
    if not way and not by_label:
        _refuse_two_orders(table, timeline, others)
        refuse_runs(table, timeline, times, others)
    how = "ran newest first" if way else "were out of order"
    warn(f"{table.source}: the rows {how} and were sorted by {name}; {KEEP_ORDER}")
    return np.arange(len(table))[::-1] if way else np.argsort(times, kind="stable")


def _warn_unsorted(table: Table, timeline: Timeline) -> None:
    dated = as_argument(table.names[timeline.columns[0]])
    warn(
        f"{table.source}: {timeline.name(table)} does not rise; the rows were taken as they "
        f"stand; if it is their time, --label {dated} sorts by it"
    )


def _settled(table: Table, timeline: Timeline) -> tuple[np.ndarray, int]:
    """The times and their direction. Of several date orders, one that puts the rows in order."""
    clock = timeline.clock
    ways = {
        name: direction(times, cyclic=name in clock.cyclic)
        or (_direction_in_local_time(times) if clock.in_days else 0)
        for name, times in clock.readings.items()
    }
    best = max(ways, key=lambda name: (abs(ways[name]), ways[name]))
    orders = [np.argsort(times, kind="stable") for times in clock.readings.values()]
    if not ways[best] and any((order != orders[0]).any() for order in orders):
        raise unclear_dates(table, timeline.columns[0], clock, f"; {KEEP_ORDER}")
    return clock.readings[best], ways[best]


def _direction_in_local_time(days: np.ndarray) -> int:
    """The clocks go back by an hour, once a year and at night."""
    for sign in (1, -1):
        steps = np.diff(days[::sign])
        back = days[::sign][1:][steps < 0]
        is_summer_time = (steps >= -1 / 24).all() and (back % 1 < 3.5 / 24).all()
        if is_summer_time and (np.diff(back) > 300).all() and len(back) < len(steps) / 8:
            return sign
    return 0


def _refuse_unread_dates(table: Table, others: Sequence[int]) -> None:
    """Labels in a spelling or a language that is not known may still show their years."""
    for j in others:
        cells = [str(cell) for cell in table.columns[j][:: max(1, len(table) // 1000)]]
        if len(cells) < 5 or is_number(cells[0]) or names_a_code(table.names[j]):
            continue
        if not clock_of(table, j) and _run_backwards(cells, unit_named(table.names[j])):
            problem = (
                f"{table.source}: {table.names[j]!r} seems to run backwards in time, but "
                f"{brief(cells[0])} is no known date; write dates as 2024-01-31"
            )
            # Titles with their years are all different; the words of dates recur.
            if len({re.sub(r"\d", "", cell) for cell in cells}) <= max(12, len(cells) / 2):
                raise InputError(f"{problem}; {KEEP_ORDER}")
            warn(f"{problem}; the rows were taken as they stand")


def _run_backwards(cells: list[str], named: Unit | None) -> bool:
    """By their years; or by all their numbers, whether the coarsest comes first or last."""
    years = np.array([found[0] for cell in cells if (found := YEAR.search(cell))], float)
    if len(years) > 0.9 * len(cells) and years.min() < years.max():
        return direction(years) == -1
    parts = [tuple(map(int, re.findall(r"\d{1,9}", cell))) for cell in cells]
    if min(map(len, parts)) < 2 or (named in (None, Unit.INDEX) and len(years) < len(cells)):
        return False
    rises, falls = (
        max(np.mean([test(a[::way], b[::way]) for a, b in pairwise(parts)]) for way in (1, -1))
        for test in (operator.lt, operator.gt)
    )
    return bool(falls > 0.9 > rises)


def unclear_dates(table: Table, j: int, clock: Clock, more: str = "") -> InputError:
    first, second = list(clock.readings.values())[:2]
    row = int(np.argmax(np.isfinite(first) & (first != second)))
    flags = " or ".join(f"--date-order {name}" for name in clock.readings)
    return InputError(
        f"{table.place(row)}: the date {table.columns[j][row]!r} can be read in more than one "
        f"way; say {flags}{more}"
    )


def _first_repeat(times: np.ndarray) -> int | None:
    is_repeat = np.isfinite(times)
    is_repeat[np.unique(times, return_index=True)[1]] = False
    return int(is_repeat.argmax()) if is_repeat.any() else None


def _refuse_two_orders(table: Table, timeline: Timeline, others: Sequence[int]) -> None:
    """Years by their rank, say."""
    if (j := counter_among(table, others)) is not None:
        dated = as_argument(table.names[timeline.columns[0]])
        raise InputError(
            f"{table.source}: the rows are in the order of {table.names[j]!r} but not of "
            f"{timeline.name(table)}; --label {dated} sorts by that; {KEEP_ORDER}"
        )
