"""Times that are out of order, though the rows are not."""

from collections.abc import Sequence

import numpy as np

from mcsim.readers.clocks import clock_of
from mcsim.readers.columnar import Table
from mcsim.readers.time_names import unit_named
from mcsim.readers.timeline import Timeline, count_distinct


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
    is_named = any(
        not table.is_numeric(k) and len(set(table.columns[k])) == len(table) for k in others
    )
    return (
        bool(timeline.clock.cyclic)
        or (counter_among(table, others) is not None and "rank" not in str(table.names).lower())
        or (has_repeats and (is_named or is_guessed))
    )


def _is_grid(times: np.ndarray) -> bool:
    """Evenly spaced, but for the lengths of months and for weekends."""
    steps = np.diff(np.sort(times[np.isfinite(times)]))
    step = np.median(steps)
    return bool(step > 0 and np.mean(np.isclose(steps, step, rtol=0.12)) >= 0.75)
