"""Times of events, as the gaps between them."""

from collections.abc import Sequence

import numpy as np

from mcsim.errors import InputError, warn
from mcsim.readers.clocks import clock_of
from mcsim.readers.columnar import Table
from mcsim.readers.names import a_few
from mcsim.readers.numbers import is_absent
from mcsim.readers.order import unclear_dates
from mcsim.readers.time_names import Unit
from mcsim.readers.timeline import direction


def is_dated(table: Table, j: int) -> bool:
    clock = clock_of(table, j)
    return bool(clock and clock.in_days)


def event_column(table: Table, free: Sequence[int]) -> int:
    """The one column of dates, or else the one of numbers that does not count the rows."""
    clocks = {j: clock_of(table, j) for j in free}
    dated = [j for j in free if is_dated(table, j)]
    numeric = [j for j in free if table.is_numeric(j)]
    timed = [j for j, clock in clocks.items() if clock and clock.unit == Unit.HOUR]
    measured = [j for j in numeric if not (clock := clocks[j]) or clock.unit != Unit.INDEX]
    candidates = dated or measured or timed or numeric
    if len(candidates) != 1:
        listed = a_few([table.names[j] for j in candidates or free])
        raise InputError(f"{table.source}: the times could be in {listed}; choose with --column")
    return candidates[0]


def event_gaps(
    table: Table, j: int, free: Sequence[int], *, keep_order: bool, drop_missing: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The gaps, in days for dates, and the row of the event that ends each."""
    times = _times(table, j, free)
    rows = np.flatnonzero(np.isfinite(times))
    for row in np.flatnonzero(~np.isfinite(times)).tolist():
        cell = table.columns[j][row]
        if not (is_absent(cell) or table.missing.names(cell) or table.is_numeric(j)):
            raise InputError(f"{table.place(row)}: {cell!r} is not a date or a time; correct it")
        if not drop_missing:
            raise InputError(
                f"{table.place(row)}: the time is missing; fill it in, or leave the event out "
                "with --drop-missing"
            )
    if len(rows) < len(times):
        warn(f"{table.source}: {len(times) - len(rows):,} events with no time were left out")
    if len(rows) < 3:
        raise InputError(f"{table.source}: {len(rows)} events are too few; two gaps need three")
    if direction(times) != 1:
        if keep_order or (not table.is_numeric(j) and not _has_year(table, j)):
            row = rows[np.argmax(np.diff(times[rows]) < 0) + 1]
            fix = "leave out --keep-order" if keep_order else "give each its full date"
            raise InputError(f"{table.place(row)} is earlier than the event before it; {fix}")
        warn(f"{table.source}: the events were out of order and were sorted by {table.names[j]!r}")
        rows = rows[np.argsort(times[rows], kind="stable")]
    return np.diff(times[rows]), rows[1:]


def _has_year(table: Table, j: int) -> bool:
    clock = clock_of(table, j)
    return bool(clock and clock.unit == Unit.DATE)


def _times(table: Table, j: int, free: Sequence[int]) -> np.ndarray:
    clock = clock_of(table, j)
    if not clock or (table.is_numeric(j) and not clock.in_days):
        return table.numbers(j)
    if not clock.in_days:
        return clock.times
    in_order = [times for times in clock.readings.values() if direction(times)]
    if len(clock.readings) > 1 and len(in_order) != 1:
        raise unclear_dates(table, j, clock)
    days = in_order[0] if in_order else clock.times
    for k in free:
        hours = clock_of(table, k)
        if k != j and hours and hours.unit == Unit.HOUR and not np.nansum(days % 1):
            warn(f"{table.source}: the time of day was taken from {table.names[k]!r}")
            return days + hours.times / 24
    return days


def only_rises(values: np.ndarray) -> bool:
    """Or only falls: too steadily for independent values, as times of events do."""
    known = values[np.isfinite(values)]
    return len(known) >= 10 and direction(known) != 0 and len(np.unique(known)) > 0.6 * len(known)
