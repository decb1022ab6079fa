"""The order of the rows in time."""

from collections.abc import Sequence

import numpy as np

from mcsim.errors import InputError, brief, warn
from mcsim.readers.clocks import Clock, clock_of
from mcsim.readers.columnar import Table
from mcsim.readers.dates import YEAR
from mcsim.readers.names import as_argument
from mcsim.readers.stacking import (
    KEEP_ORDER,
    doubt_groups,
    refuse_groups,
    refuse_mixed_periods,
    refuse_runs,
)
from mcsim.readers.time_names import Unit, names_a_code
from mcsim.readers.timeline import Timeline, direction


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
    repeat = _first_repeat(clock.times)
    if repeat is not None:
        if not keep and clock.in_days:
            refuse_mixed_periods(table, timeline, repeat)
        refuse_groups(table, timeline, others, keep=keep)
    else:
        # A running number shows that the rows are in an order of their own.
        doubt_groups(table, others, is_dated=clock.unit != Unit.INDEX, keep=True)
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
        if table.is_numeric(j) or names_a_code(table.names[j]):
            continue
        cells = table.columns[j][:: max(1, len(table) // 1000)]
        years = [int(found[0]) for cell in cells if (found := YEAR.search(str(cell)))]
        if len(years) > max(4, 0.9 * len(cells)) and direction(np.array(years, float)) == -1:
            raise InputError(
                f"{table.source}: the years in {table.names[j]!r} run backwards, but "
                f"{brief(cells[0])} is no known date; write dates as 2024-01-31; {KEEP_ORDER}"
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
                f"{timeline.name(table)}; --label {dated} sorts by that; {KEEP_ORDER}"
            )
