"""The order of the rows in time, and whether they are one series at all."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcsim.errors import InputError, brief, warn
from mcsim.readers.clocks import Clock, clock_of
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.names import a_few, as_argument
from mcsim.readers.numbers import is_missing
from mcsim.readers.time_names import Unit, names_a_code

_YEAR = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")
_KEEP = "--keep-order takes the rows as they stand"


class Timeline(NamedTuple):
    columns: list[int]  # from the coarse to the fine
    clock: Clock

    def name(self, table: Table) -> str:
        return " and ".join(repr(table.names[j]) for j in self.columns)

    def label(self, table: Table, row: int) -> str:
        return " ".join(str(as_label(table.columns[j][row])) for j in self.columns)


def _distinct(times: np.ndarray) -> int:
    return len(np.unique(times[np.isfinite(times)]))


def direction(times: np.ndarray, *, cyclic: bool = False) -> int:
    """1 if the known times never fall, -1 if they never rise, else 0.

    A cyclic time may start again once, as in weeks 51, 52, 1, 2.
    """
    known = times[np.isfinite(times)]
    for sign in (1, -1):
        if (sign * np.diff(known) >= 0).all():
            return sign
    for sign in (1, -1) if cyclic else ():
        if (sign * np.diff(known) < 0).sum() == 1 and sign * (known[0] - known[-1]) > 0:
            return sign
    return 0


def find_timeline(table: Table, free: Sequence[int], label: int | None) -> Timeline | None:
    """The label if it is a time, or else the best clock; with finer ones while times repeat."""
    clocks = {j: clock for j in free if (clock := clock_of(table, j))}
    clocks = {j: clock for j, clock in clocks.items() if _distinct(clock.times) > 1}
    if not clocks:
        return None

    def merit(j: int) -> tuple[int, ...]:
        clock = clocks[j]
        is_absolute = clock.unit <= Unit.YEAR
        counts_up = direction(clock.times) == 1 and _distinct(clock.times) == len(table)
        return (
            j == label and is_absolute,
            counts_up and clock.unit != Unit.INDEX,
            -max(clock.unit, Unit.YEAR),
            any(direction(times) for times in clock.readings.values()),
            _distinct(clock.times),
        )

    columns = [max(clocks, key=merit)]
    clock = clocks[columns[0]]
    units = {each.unit for each in clocks.values()}
    for j in sorted(clocks, key=lambda j: clocks[j].unit):
        finer = clocks[j]
        # Weeks straddle months.
        if finer.unit == Unit.WEEK and {Unit.MONTH, Unit.DAY} <= units:
            continue
        if finer.unit == Unit.QUARTER and Unit.MONTH in units:
            continue
        if max(clocks[columns[-1]].unit, Unit.YEAR) < finer.unit < Unit.INDEX:
            joined = _join(clock, finer)
            if _distinct(joined.times) > _distinct(clock.times):
                columns, clock = [*columns, j], joined
    return Timeline(columns, clock)


def _join(coarse: Clock, fine: Clock) -> Clock:
    """A fiscal year or a flu season starts where its rows show that it does."""
    levels, ranks = np.unique(fine.times, return_inverse=True)
    readings = {}
    for name, times in coarse.readings.items():
        outer = np.unique(times, return_inverse=True)[1] * (len(levels) + 1.0)
        outer[np.isnan(times) | np.isnan(fine.times)] = np.nan
        turns = np.flatnonzero(np.diff(times) != 0)[:3]
        starts = [0, *ranks[turns + 1], *ranks[turns], ranks[0]]
        tried = (outer + (ranks - start) % len(levels) for start in dict.fromkeys(starts))
        cyclic = name in coarse.cyclic
        readings[name] = next((t for t in tried if direction(t, cyclic=cyclic)), outer + ranks)
    return Clock(coarse.unit, readings, coarse.cyclic)


def time_order(
    table: Table, timeline: Timeline | None, others: Sequence[int], *, keep: bool, by_label: bool
) -> np.ndarray | None:
    """The rows in the order of time, or None if they stand so. `others` are the unused columns."""
    if timeline is None:
        if not keep:
            _refuse_unread_dates(table, others)
        _doubt_undated_groups(table, others)
        return None
    others = [j for j in others if j not in timeline.columns]
    clock, name = timeline.clock, timeline.name(table)
    repeat = _first_repeat(clock.times)
    if repeat is not None:
        if not keep and clock.in_days:
            _refuse_mixed_periods(table, timeline, repeat)
        _refuse_groups(table, timeline, others, keep=keep)
    elif clock.unit == Unit.INDEX:
        _doubt_undated_groups(table, others)
    if keep:
        return None
    times, way = _settled(table, timeline)
    if clock.unit == Unit.INDEX or (clock.cyclic and repeat is not None and not way):
        steps = np.diff(times)
        if (steps < 0).sum() > (steps > 0).sum() or (repeat is None and not way):
            warn(f"{table.source}: {name} does not rise; the rows were taken as they stand")
        return None
    repeated = ""
    if repeat is not None:
        repeated = f"{table.place(repeat)} has the same {name} as an earlier row"
        repeated += f" ({timeline.label(table, repeat)})"
        if not way:
            raise InputError(
                f"{repeated}, and the rows are out of order; if they are several series, "
                f"part them with --by or --where; {_KEEP}"
            )
        warn(f"{repeated}; each row was taken as a section of its own")
    undated = np.flatnonzero(np.isnan(times))
    if len(undated):
        problem = f"{table.place(undated[0])} has no {name} that can be read"
        if way != 1:
            raise InputError(f"{problem}, and the rows need sorting; correct it; {_KEEP}")
        warn(f"{problem}; it was kept in its place")
    if way == 1:
        return None
    if not way and not by_label:
        _refuse_two_orders(table, timeline, others)
    how = "ran newest first" if way else "were out of order"
    warn(f"{table.source}: the rows {how} and were sorted by {name}; {_KEEP}")
    return np.arange(len(table))[::-1] if way else np.argsort(times, kind="stable")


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
        raise unclear_dates(table, timeline.columns[0], clock, f"; {_KEEP}")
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
        if table.is_numeric(j) or names_a_code(table.names[j]):
            continue
        cells = table.columns[j][:: max(1, len(table) // 1000)]
        years = [int(found[0]) for cell in cells if (found := _YEAR.search(str(cell)))]
        if len(years) > max(4, 0.9 * len(cells)) and direction(np.array(years, float)) == -1:
            raise InputError(
                f"{table.source}: the years in {table.names[j]!r} run backwards, but "
                f"{brief(cells[0])} cannot be read as a date; write dates as 2024-01-31; {_KEEP}"
            )


def _refuse_mixed_periods(table: Table, timeline: Timeline, repeat: int) -> None:
    """The same figures by year, by quarter and by month, in one column."""
    j, times = timeline.columns[0], timeline.clock.times
    pair = [str(as_label(table.columns[j][i])) for i in (np.argmax(times == times[repeat]), repeat)]
    if len(pair[0]) != len(pair[1]) and min(map(len, pair)) <= 7:
        first, second = (f"--where '{j + 1}={re.sub(r'[0-9A-Za-z]', '?', each)}'" for each in pair)
        raise InputError(
            f"{table.place(repeat)}: periods of different lengths are mixed ({a_few(pair)}); "
            f"pick one kind, as with {first} or {second}"
        )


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
    """Patients by number, say, with their dates of birth."""
    for j in others:
        clock = clock_of(table, j)
        if clock and table.is_named(j) and (np.diff(clock.times) > 0).all():
            dated = as_argument(table.names[timeline.columns[0]])
            raise InputError(
                f"{table.source}: the rows are in the order of {table.names[j]!r} but not of "
                f"{timeline.name(table)}; --label {dated} sorts by that; {_KEEP}"
            )


def _codes(table: Table, j: int) -> np.ndarray:
    """A number for each value of a column. An empty cell is as the one above it."""
    seen: dict[object, int] = {}
    cells = itertools.accumulate(table.columns[j], lambda a, b: a if b == "" or b != b else b)
    return np.array([seen.setdefault(cell, len(seen)) for cell in cells])


def _refuse_groups(table: Table, timeline: Timeline, others: Sequence[int], *, keep: bool) -> None:
    """Times repeat. Look for the columns that tell those rows apart."""
    times = timeline.clock.times
    dated = np.isfinite(times)
    rows, moments = int(dated.sum()), _distinct(times)
    candidates = {j: _codes(table, j)[dated] for j in others}
    candidates = {j: codes for j, codes in candidates.items() if 0 < codes.max() < rows / 2}
    keys, groups, found = np.unique(times[dated], return_inverse=True)[1], np.zeros(rows, int), []

    def joined(left: np.ndarray, j: int) -> np.ndarray:
        return np.unique(left * rows + candidates[j], return_inverse=True)[1]

    def merit(j: int) -> tuple[float, ...]:
        return joined(keys, j).max() / (joined(groups, j).max() + 1), not table.is_numeric(j)

    while len(found) < 3 and keys.max() + 1 < 0.95 * rows:
        helpful = [j for j in candidates if joined(keys, j).max() > keys.max()]
        if not helpful:
            return
        found.append(best := max(helpful, key=merit))
        keys, groups = joined(keys, best), joined(groups, best)
    count = groups.max() + 1
    is_stacked = np.count_nonzero(np.diff(groups)) + 1 == count and rows - moments >= 2
    if (
        not found
        or keys.max() + 1 < 0.95 * rows
        or not (is_stacked or rows > 0.6 * moments * count)
    ):
        return
    first = table.names[found[0]]
    values = list(dict.fromkeys(x for x in table.labels(found[0]) if not is_missing(x)))
    problem = (
        f"{table.source}: {timeline.name(table)} repeats for each {first!r} ({a_few(values)}), "
        "so the rows are several series"
    )
    each = " ".join(f"--by {as_argument(table.names[j])}" for j in found)
    fix = f"analyse each with {each}, or one with --where {as_argument(f'{first}={values[0]}')}"
    if not keep:
        raise InputError(f"{problem}; {fix}; {_KEEP}")
    warn(f"{problem}, and were taken as one; {fix}")


def _doubt_undated_groups(table: Table, others: Sequence[int]) -> None:
    """With no time to repeat, a word that comes in blocks or in turns may yet mark groups."""
    for j in others:
        if table.is_numeric(j) or clock_of(table, j):
            continue
        codes = _codes(table, j)
        count = codes.max() + 1
        in_blocks = (np.diff(codes) >= 0).all() and np.bincount(codes).min() >= 3
        in_turns = (codes == np.arange(len(codes)) % count).all()
        if 1 < count <= len(codes) / 3 and (in_blocks or in_turns):
            warn(
                f"{table.source}: {table.names[j]!r} parts the rows into {count} groups, "
                f"taken here as one; to analyse each, give --by {as_argument(table.names[j])}"
            )
            return
