"""Times that are out of order, though the rows are not."""

from collections.abc import Sequence

import numpy as np

from mcsim.readers.clocks import clock_of
from mcsim.readers.columnar import Table
from mcsim.readers.time_names import Unit, names_an_attribute, names_no_calendar, unit_named
from mcsim.readers.timeline import Timeline, count_distinct, direction


def mistyped_row(times: np.ndarray) -> int | None:
    """The one row whose time is out of line, if its neighbours leave just the room for it."""
    falls = np.flatnonzero(np.diff(times) < 0)
    if len(falls) != 1 or len(times) < 6:
        return None
    step = np.nanmedian(np.diff(times))
    for row in (int(falls[0]), int(falls[0]) + 1):
        if 0 < row < len(times) - 1 and 1.5 * step < times[row + 1] - times[row - 1] < 2.5 * step:
            return row
    return None


def counter_among(table: Table, columns: Sequence[int]) -> int | None:
    """A named column that counts the rows as they stand."""
    for j in columns:
        clock = clock_of(table, j)
        if clock and table.is_named(j) and (np.diff(clock.times) > 0).all():
            return j
    return None


def _are_named(table: Table, columns: Sequence[int]) -> bool:
    return any(
        not table.is_numeric(j) and len(set(table.columns[j])) == len(table) for j in columns
    )


def heads_an_attribute(table: Table, timeline: Timeline, others: Sequence[int]) -> bool:
    """Whether times that do not rise are, by their heading, not those of the observations.

    With nothing else to tell the rows apart, a year of birth is that of a cohort.
    """
    name = table.names[timeline.columns[0]]
    is_other = names_no_calendar(name) or (
        names_an_attribute(name)
        and (counter_among(table, others) is not None or _are_named(table, others))
    )
    return is_other and 1 not in map(direction, timeline.clock.readings.values())


def only_describes(
    table: Table, timeline: Timeline, times: np.ndarray, others: Sequence[int]
) -> bool:
    """Whether times in no order are a fact about each row, as the year of a patient's diagnosis.

    Those of a shuffled series are evenly spaced, and those of stacked ones come in runs.
    """
    steps = np.diff(times[np.isfinite(times)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    has_repeats = count_distinct(times) <= len(steps)
    if timeline.clock.cyclic and rises >= 3 * falls:
        return True  # it goes round several times
    if max(rises, falls) >= 3 * min(rises, falls) or _is_grid(times):
        return False
    j = timeline.columns[0]
    is_guessed = table.is_named(j) and unit_named(table.names[j]) is None and table.is_numeric(j)
    if unit_named(table.names[j]) == Unit.DATE:
        return False
    return (
        bool(timeline.clock.cyclic)
        or (counter_among(table, others) is not None and "rank" not in str(table.names).lower())
        or (has_repeats and (is_guessed or _are_named(table, others)))
    )


def _is_grid(times: np.ndarray) -> bool:
    """Evenly spaced, but for the lengths of months and for weekends."""
    steps = np.diff(np.sort(times[np.isfinite(times)]))
    step = np.median(steps)
    return bool(step > 0 and np.mean(np.isclose(steps, step, rtol=0.12)) >= 0.75)
