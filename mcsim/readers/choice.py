"""The data column, when the user names none: the only plausible one, or a question."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from mcsim.errors import InputError, warn
from mcsim.readers.clocks import clock_of, may_be_measured, numbers_or_nan
from mcsim.readers.columnar import Table
from mcsim.readers.events import is_dated
from mcsim.readers.groups import is_wide, wide_table_error
from mcsim.readers.levels import has_meaning, two_levels
from mcsim.readers.names import a_few, as_argument
from mcsim.readers.numbers import is_absent, is_number
from mcsim.readers.time_names import Unit
from mcsim.readers.units import split_quantity

# A number that is not the end of a name, as it is in s12.
_UNREAD = re.compile(r"(?<![\w-])\d")
# Censored, rough, or with its error beside it.
_SPOILT = re.compile(r"[<>≤≥~≈]=? ?-?[\d.,]+$|-?[\d.,]+( ?(±|\+/?-|[(\[]) ?-?\d|$)")
_NOTES = re.compile(r"note|comment|remark|flag|status|source", re.IGNORECASE)


def choose_data(
    table: Table, free: Sequence[int], *, several: bool, binary: bool | None
) -> list[int]:
    """`binary` is whether the data are ones and zeros; None if they may be."""
    # Periods may be the categories, if the rows have a time of their own or they are months.
    are_categories = several and (not table.names[-1][:1].isdigit() or clock_of(table, 0))
    if is_wide(table) and not are_categories:
        raise wide_table_error(table)
    outer = set(table.outer_columns)
    numeric = [j for j in free if table.is_numeric(j)]
    clocks = [j for j in free if j in outer and clock_of(table, j)]
    candidates = [j for j in numeric if j not in clocks and not _is_remark(table, j)]
    if any(not _has_units(table, j) for j in candidates):
        candidates = [j for j in candidates if not _describes_rows(table, j)]
    if binary or (binary is None and not candidates):
        worded = [j for j in free if j in outer and j not in numeric + clocks]
        worded = [j for j in worded if two_levels(table.columns[j])]
        # Beside a column of ones and zeros, "male" and "female" are not the outcome.
        if any(_is_binary(table, j) for j in candidates):
            worded = [j for j in worded if has_meaning(table.sample(j)[0])]
            worded = [j for j in worded if all(map(has_meaning, set(table.sample(j))))]
        candidates = sorted(candidates + worded)
    if len(candidates) == 1 and not clocks and _is_key(table, candidates[0], free):
        candidates, clocks = [], candidates
    if not candidates:
        return [_lone_index(table, free, clocks, may_be_events=binary is None)]
    if len(candidates) == 1:
        passed = [j for j in free if j in outer and j not in clocks + candidates]
        candidates = sorted(candidates + [j for j in passed if _is_spoilt(table, j)])
    if len(candidates) == 1:
        _warn_of_passed(table, candidates[0], passed)
    if len(candidates) == 1 or (several and _are_variables(table, candidates)):
        return candidates
    listed = a_few([table.names[j] for j in candidates])
    hold = "all hold numbers" if set(candidates) <= set(numeric) else "could each be the data"
    across = ", or take a series that runs across with --row" * (len(candidates) > len(table))
    raise InputError(f"{table.source}: the columns {listed} {hold}; choose with --column{across}")


def _is_key(table: Table, j: int, free: Sequence[int]) -> bool:
    """Whether it leads the table and only rises, beside what may be data that cannot be read."""
    if j != 0 or len(free) < 2 or not table.is_numeric(j) or len(table) < 8:
        return False
    cells = table.sample(free[1])[:20]
    is_unread = table.is_named(free[1]) and all(_UNREAD.search(str(cell)) for cell in cells)
    return is_unread and bool((np.diff(table.numbers(j, quiet=True)) > 0).all())


def _is_remark(table: Table, j: int) -> bool:
    """The same text in every row, such as "10 m"."""
    cells = table.columns[j]
    return (
        not (is_number(cells[0]) or is_absent(cells[0]))
        and len(table) > 2
        and isinstance(cells[0], str)
        and (len(set(cells)) == 1)
    )


def _has_units(table: Table, j: int) -> bool:
    return not any(map(is_number, table.sample(j)[:50]))


def _describes_rows(table: Table, j: int) -> bool:
    """Doses that lead the table in order, a few sizes or heights, hours, or addresses."""
    if not _has_units(table, j):
        return False
    cells = table.sample(j)
    split = [each for cell in cells if (each := split_quantity(cell))]
    units = {each.unit.lower() for each in split}
    if len(units) > 3 or units & {"am", "pm"} or len(set(cells)) <= min(3, len(cells) / 4):
        return True
    changes = sum(a != b for a, b in itertools.pairwise(cells))
    is_key = j == 0 and bool((np.diff(numbers_or_nan(table, j)) > 0).all())
    return is_key or 8 * changes < len(cells)


def _is_spoilt(table: Table, j: int) -> bool:
    """Mostly values such as <5 or 12 (9-15): it may be the data, though it cannot be read."""
    cells = table.sample(j)[:200]
    if table.is_numeric(j) or len(set(cells)) < 4:
        return False
    return sum(bool(_SPOILT.match(str(cell))) for cell in cells) > 0.8 * len(cells)


def _warn_of_passed(table: Table, chosen: int, passed: Sequence[int]) -> None:
    doubtful = [
        table.names[j]
        for j in passed
        if table.is_named(j) and not _NOTES.search(table.names[j])
        if not table.sample(j) or (table.is_numeric(j) and not _is_remark(table, j))
    ]
    if doubtful:
        warn(
            f"{table.source}: {table.names[chosen]!r} was taken as the data, and not "
            f"{a_few(doubtful)}; --column chooses"
        )


def _is_binary(table: Table, j: int) -> bool:
    return len(set(table.sample(j))) <= 2


def _are_variables(table: Table, columns: list[int]) -> bool:
    """Not if one is the sum of the others, or only rises."""
    data = np.nan_to_num(np.column_stack([table.numbers(j, quiet=True) for j in columns]))
    holds_sum = len(columns) > 2 and (2 * data == data.sum(axis=1)[:, None]).all(axis=0).any()
    return not holds_sum and not (np.diff(data, axis=0) > 0).all(axis=0).any()


def _lone_index(
    table: Table, free: Sequence[int], clocks: Sequence[int], *, may_be_events: bool
) -> int:
    """No numbers but a time or an index. That is the data only if nothing else could be."""
    unread = [j for j in free if j not in clocks and (table.is_named(j) or table.sample(j))]
    numeric = [j for j in clocks if table.is_numeric(j) and not is_dated(table, j)]
    if len(numeric) == 1 and (clock := clock_of(table, numeric[0])):
        (j,) = numeric
        is_label = any(k < j and len(set(table.columns[k])) == len(table) for k in free)
        others = [k for k in (*unread, *clocks) if k != j]
        if clock.unit == Unit.INDEX and (not others or (is_label and max(others) < j)):
            if len(table) > 9:
                warn(f"{table.names[j]!r} is the only column of numbers, but looks like an index")
            return j
    if numeric and not may_be_events and may_be_measured(table, j := numeric[-1]):
        # Whatever stands before it must name the rows, and nothing may follow that could be data.
        rivals = [k for k in (*unread, *clocks) if k != j and not _is_remark(table, k)]
        if all(k < j and len(set(table.columns[k])) == len(table) for k in rivals):
            warn(
                f"{table.source}: {table.names[j]!r} was taken as the data; if it holds times of "
                "events, --events tests the gaps between them"
            )
            return j
    events = "if each row is an event, --events tests the gaps between them"
    if unread:
        j = max(unread, key=lambda j: (any(map(str.isdigit, str(table.sample(j)[:9]))), j))
        cells = table.sample(j)
        holds = f"holds {a_few(cells[:1])}, which is not a number" if cells else "is empty"
        if cells and two_levels(table.columns[j]):
            holds += " (--family bernoulli takes text with two levels)"
        problem = f"the column {table.names[j]!r} {holds}"
        if clocks:
            problem += f", and {a_few([table.names[k] for k in clocks])} only orders the rows"
        fix = "correct it, or choose with --column"
        is_timed = any(is_dated(table, k) for k in clocks)
        raise InputError(f"{table.source}: {problem}; {fix}{f'; {events}' * is_timed}")
    if clocks:
        name = table.names[clocks[-1]]
        fix = f"; to test the numbers themselves, give --column {as_argument(name)}"
        raise InputError(
            f"{table.source}: {name!r} tells the time, and there is no column of data; "
            f"{events}{fix * (clocks[-1] in numeric)}"
        )
    raise InputError(f"{table.source}: no column of numbers is left for the data; give --column")
