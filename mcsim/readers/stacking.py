"""Signs that the rows of a table are several series, stacked or interleaved."""

import re
from collections.abc import Sequence

import numpy as np

from mcsim.errors import InputError, warn
from mcsim.readers.clocks import clock_of, numbers_or_nan
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.dates import plain_words
from mcsim.readers.names import a_few, as_argument
from mcsim.readers.numbers import is_missing, is_number
from mcsim.readers.time_names import names_a_part_of_time
from mcsim.readers.timeline import Timeline, count_distinct, direction

KEEP_ORDER = "--keep-order takes the rows as they stand"
_GROUP = re.compile(
    r"(site|station|location|place|country|region|state|county|city|area|geo|entity|group|series"
    r"|sex|gender|species|variable|indicator|hospital|sensor|store|product)([ _]?(name|id|code))?"
)


def _codes(table: Table, j: int) -> np.ndarray:
    """A number for each value of a column. An empty cell is as the one above it."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in table.filled_down(j)])


def refuse_groups(table: Table, timeline: Timeline, others: Sequence[int], *, keep: bool) -> None:
    """Times repeat. Look for the columns that tell those rows apart."""
    times = timeline.clock.times
    dated = np.isfinite(times)
    rows, moments = int(dated.sum()), count_distinct(times)
    candidates = {j: _codes(table, j)[dated] for j in others}
    candidates = {j: codes for j, codes in candidates.items() if 0 < codes.max() < rows / 2}
    keys, groups = np.unique(times[dated], return_inverse=True)[1], np.zeros(rows, int)
    found: list[int] = []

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
    problem = f"{table.source}: {timeline.name(table)} repeats for each {first!r} ({a_few(values)})"
    each = " ".join(f"--by {as_argument(table.names[j])}" for j in found)
    fix = f"analyse each with {each}, or one with --where {as_argument(f'{first}={values[0]}')}"
    in_sequence = direction(times) == 1 and all(
        names_a_part_of_time(table.names[j], table.sample(j)) for j in found
    )
    if not (keep or in_sequence):
        raise InputError(f"{problem}, so the rows are several series; {fix}; {KEEP_ORDER}")
    warn(f"{problem}, and the rows were taken as one series; {fix}")


def refuse_mixed_periods(table: Table, timeline: Timeline, repeat: int) -> None:
    """The same figures by year, by quarter and by month, in one column."""
    j, times = timeline.columns[0], timeline.clock.times
    pair = [str(as_label(table.columns[j][i])) for i in (np.argmax(times == times[repeat]), repeat)]
    if len(pair[0]) != len(pair[1]) and min(map(len, pair)) <= 7:
        first, second = (f"--where '{j + 1}={re.sub(r'[0-9A-Za-z]', '?', each)}'" for each in pair)
        raise InputError(
            f"{table.place(repeat)}: periods of different lengths are mixed ({a_few(pair)}); "
            f"pick one kind, as with {first} or {second}"
        )


def refuse_runs(table: Table, timeline: Timeline, times: np.ndarray, others: Sequence[int]) -> None:
    """No time repeats, but time starts again just where some column takes a new value."""
    for j in others:
        codes = _codes(table, j)
        if not clock_of(table, j) and _in_blocks(codes):
            runs = np.split(times, np.flatnonzero(np.diff(codes)) + 1)
            if all(map(direction, runs)):
                name, dated = (as_argument(table.names[k]) for k in (j, timeline.columns[0]))
                raise InputError(
                    f"{table.source}: {timeline.name(table)} starts again for each "
                    f"{table.names[j]!r}; analyse each with --by {name}, or sort them into one "
                    f"series with --label {dated}; {KEEP_ORDER}"
                )


def _in_blocks(codes: np.ndarray) -> bool:
    return bool(codes.max() and (np.diff(codes) >= 0).all() and np.bincount(codes).min() >= 3)


def doubt_groups(table: Table, others: Sequence[int], *, is_dated: bool, keep: bool) -> None:
    """A word that comes in blocks or in turns may mark groups, and its heading may say so."""
    for j in others:
        is_group = bool(_GROUP.fullmatch(plain_words(table.names[j])))
        if not is_group and (is_dated or table.is_numeric(j) or clock_of(table, j)):
            continue
        codes = _codes(table, j)
        count = codes.max() + 1
        in_turns = (codes == np.arange(len(codes)) % count).all()
        if 1 < count <= len(codes) / 3 and (in_turns or _in_blocks(codes)):
            problem = f"{table.source}: {table.names[j]!r} parts the rows into {count} groups"
            fix = f"to analyse each, give --by {as_argument(table.names[j])}"
            if not (is_dated or keep) and any(_counts_in_each(table, k, codes) for k in others):
                raise InputError(f"{problem}; {fix}; {KEEP_ORDER}")
            warn(f"{problem}, taken here as one; {fix}")
            return


def _counts_in_each(table: Table, j: int, groups: np.ndarray) -> bool:
    """Whether a column, of visits or of unread dates, starts again in every group."""
    is_numeric = is_number(table.columns[j][0])
    values = numbers_or_nan(table, j) if is_numeric else _codes(table, j)
    parts = np.split(values[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    return all(part[0] == values[0] and (np.diff(part) > 0).all() for part in parts)
