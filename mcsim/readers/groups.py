"""Some of a table's rows: those with a value, each group, or a row that runs across."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from mcsim.errors import InputError, OptionError, warn
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.dates import is_date
from mcsim.readers.kinds import periods_across
from mcsim.readers.names import a_few, as_argument, nearest
from mcsim.readers.numbers import is_number, tidy
from mcsim.readers.totals import is_total_word

MAX_GROUPS = 1000


def read_conditions(texts: Sequence[str]) -> list[tuple[str, str]]:
    """COLUMN=VALUE as pairs."""
    pairs = []
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals or not column.strip() or column.endswith(("!", "<", ">")):
            raise OptionError("where", f"{text!r} will not do; write COLUMN=VALUE, as site=north")
        pairs.append((column.strip(), value.removeprefix("=").strip()))
    return pairs


def _key(cell: Any) -> str:
    label = as_label(tidy(cell))
    return "" if label is None else str(label).casefold()


def _parts(key: str) -> list[str]:
    return [] if " " in key or is_number(key) else key.split(",")


def _matching(cells: Sequence[Any], value: str) -> list[int]:
    """Whatever the case. Failing that, as a pattern; or as a part of a key such as A,PC,BE."""
    exact = [i for i, cell in enumerate(cells) if cell == value]
    keys, wanted = {cell: _key(cell) for cell in set(cells)}, _key(value)
    spelt = (
        {cell for cell, key in keys.items() if key == wanted}
        or {cell for cell, key in keys.items() if fnmatchcase(key, wanted.replace("[", "[[]"))}
        or {cell for cell, key in keys.items() if wanted in _parts(key)}
    )
    loose = [i for i, cell in enumerate(cells) if cell in spelt]
    if exact and len(loose) > len(exact):
        warn(f"{a_few(sorted(map(str, spelt)))} were all taken as {value!r}")
    return loose


def rows_where(table: Table, conditions: Sequence[tuple[str, str]]) -> Table:
    """Rows must meet a condition on each column that has any."""
    values: dict[int, list[str]] = {}
    for column, value in conditions:
        values.setdefault(table.find(column), []).append(value)
    for j, wanted in values.items():
        rows: set[int] = set()
        for value in wanted:
            if not (found := _matching(table.columns[j], value)):
                fix = nearest(value, dict.fromkeys(map(str, table.labels(j))))
                raise OptionError("where", f"no row has {table.names[j]} = {value!r}; {fix}")
            rows.update(found)
        if blank := [i for i, cell in enumerate(table.columns[j]) if cell == "" and i not in rows]:
            warn(
                f"{table.place(blank[0])} has no {table.names[j]!r}; "
                f"{len(blank):,} such rows were left out"
            )
        table = table.take(sorted(rows))
    return table


def split_groups(table: Table, columns: Sequence[int]) -> list[tuple[tuple[Any, ...], Table]]:
    """Each group's values in those columns, and its rows, in the order of the file."""
    rows: dict[tuple[str, ...], list[int]] = {}
    keys = [{cell: _key(cell) for cell in set(table.columns[j]) if cell == cell} for j in columns]
    for i, cells in enumerate(zip(*(table.columns[j] for j in columns), strict=True)):
        key = tuple(known.get(cell, "") for known, cell in zip(keys, cells, strict=True))
        if "" in key:
            name = table.names[columns[key.index("")]]
            raise InputError(f"{table.place(i)} has no {name!r}; fill in the group of every row")
        rows.setdefault(key, []).append(i)
    if len(rows) > MAX_GROUPS:
        raise OptionError(
            "by",
            f"{len(rows):,} groups are over the limit of {MAX_GROUPS:,}; pick some with --where",
        )
    return [
        (tuple(as_label(table.columns[j][found[0]]) for j in columns), table.take(found))
        for found in rows.values()
    ]


def is_wide(table: Table) -> bool:
    return bool(periods_across(table.names))


def wide_table_error(table: Table) -> InputError:
    periods = periods_across(table.names)
    texts = [j for j in table.outer_columns if j not in periods]
    naming = max(texts, key=lambda j: len(set(table.columns[j])), default=None)
    rows = list(range(1, len(table) + 1)) if naming is None else table.labels(naming)
    return InputError(
        f"{table.source}: the columns are periods ({table.names[periods[0]]} to "
        f"{table.names[periods[-1]]}), so each row is a series ({a_few(rows)}); choose one, as "
        f"with --row {as_argument(rows[0])}, or go down a column with --column"
    )


def turned(table: Table, names: Sequence[str], sizes: Sequence[str] = ()) -> Table:
    """The named rows of a wide table as columns, after one of its periods.

    With no names, its only row. `sizes` are taken too, if they name rows.
    """
    periods = periods_across(table.names) or _numbered(table.names)
    if not periods:
        first = next((j for j in range(len(table.names)) if table.is_numeric(j)), None)
        if first is None:
            raise OptionError("row", f"{table.source} has no numbers in its rows; check the file")
        rest = range(first, len(table.names))
        periods = [j for j in rest if not is_total_word(table.names[j])]
        while not table.is_numeric(periods[-1]) and table.sample(periods[-1]):
            periods.pop()
    outside = sorted(set(range(len(table.names))) - set(periods))
    if numbers := [table.names[j] for j in outside if table.is_numeric(j) and j > periods[0]]:
        warn(f"{table.source}: {a_few(numbers)} left out of the series, as no period")
    rows = {name: _find_row(table, outside, name) for name in names} or {"values": 0}
    for size in sizes:
        if not size.replace(".", "").isdecimal():
            rows[size] = _find_row(table, outside, size)
    heads = [table.names[j] for j in periods]
    axis = "date" if is_date(heads[0]) else "period"
    return replace(
        table,
        names=[axis, *rows],
        columns=[heads, *([table.columns[j][i] for j in periods] for i in rows.values())],
        lines=[table.lines[next(iter(rows.values()))]] * len(periods),
        whole=None,
        across=heads,
    )


def _numbered(names: Sequence[str]) -> list[int]:
    """The columns that differ only by a number, as d_1 and d_2, if most do."""
    stems = [re.sub(r"\d+", "0", name) for name in names]
    stem, count = Counter(stems).most_common(1)[0]
    is_run = count > max(3, 0.7 * len(names)) and stem != "column 0"
    return [j for j, each in enumerate(stems) if is_run and each == stem]


def _find_row(table: Table, naming: Sequence[int], name: str) -> int:
    """By any cell that is not of the series, or by its position from 1."""
    found = sorted({i for j in naming for i in _matching(table.columns[j], name)})
    if len(found) == 1:
        return found[0]
    if found:
        telling = (j for j in naming if len({table.columns[j][i] for i in found}) > 1)
        fix = "keep one"
        if (j := next(telling, None)) is not None:
            condition = f"{table.names[j]}={as_label(table.columns[j][found[0]])}"
            fix = f"add --where {as_argument(condition)} or --by {as_argument(table.names[j])}"
        lines = a_few([table.lines[i] for i in found])
        raise OptionError("row", f"{name!r} names several rows ({lines}); {fix}")
    if name.isdecimal() and 1 <= int(name) <= len(table):
        return int(name) - 1
    known = dict.fromkeys(str(label) for j in naming for label in table.labels(j))
    fix = nearest(name, known) if known else f"give a position from 1 to {len(table)}"
    raise OptionError("row", f"{table.source} has no row {name!r}; {fix}")
