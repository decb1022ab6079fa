"""Which columns of a table are the data, the labels and the sizes."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.errors import InputError, OptionError, warn
from mcsim.readers.numbers import is_missing
from mcsim.readers.table import Table, read_table
from mcsim.values import Reader, number


@dataclass(frozen=True)
class Selection:
    data: np.ndarray  # (rows, columns)
    names: list[str]
    labels: list[Any] | None
    label_name: str | None
    sizes: dict[str, Any]  # trials, failures or exposure: a number, or one for each row


def select(
    table: Table,
    columns: Sequence[str],
    sizes: Mapping[str, str],
    label: str | None,
    *,
    several: bool = False,
) -> Selection:
    constants = {
        role: x for role, text in sizes.items() if (x := _constant(table, role, text)) is not None
    }
    sized = {role: table.find(text) for role, text in sizes.items() if role not in constants}
    chosen = [table.find(each) for each in columns]
    label_at = None if label is None else table.find(label)
    if len({*chosen, *sized.values()}) < len(chosen) + len(sized):
        raise InputError(f"{table.source}: a column is given twice; give each once")
    free = [j for j in range(len(table.names)) if j not in (*chosen, *sized.values(), label_at)]
    numeric = [j for j in free if table.is_numeric(j)]
    counters = [j for j in numeric if _counts_rows(table, j)] if chosen or len(numeric) > 1 else []
    if not chosen:
        chosen = _choose(table, [j for j in numeric if j not in counters], numeric, several)
    if label_at is None:
        texts = [j for j in free if j not in numeric and _names_rows(table, j)]
        label_at = max(counters, key=lambda j: table.names[j] != f"column {j + 1}", default=None)
        label_at = texts[0] if texts else label_at
    data = np.column_stack([table.numbers(j) for j in (*chosen, *sized.values())])
    labels = None if label_at is None else table.labels(label_at)
    rows = len(data) - _ends_with_total(table, data, labels)
    return Selection(
        data[:rows, : len(chosen)],
        [table.names[j] for j in chosen],
        labels and labels[:rows],
        None if label_at is None else table.names[label_at],
        constants | {role: data[:rows, len(chosen) + i] for i, role in enumerate(sized)},
    )


def _constant(table: Table, role: str, text: str) -> float | None:
    """A number is the same for every row. A column without a name is written "column 3"."""
    with contextlib.suppress(OptionError):
        if role != "failures" and text not in table.names:
            value = number(text)
            if f"column {text}" in table.names:
                warn(f"--{role} {text} is the number {text}; for that column write 'column {text}'")
            return value
    return None


def _counts_rows(table: Table, j: int) -> bool:
    """Whether a column is an index, such as years: it moves one way, nearly always by one step."""
    try:
        values = table.numbers(j, -1 if len(table.lines) > 5 else None)  # the last may be a total
    except InputError:
        return False
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.mean(np.isclose(steps, np.median(steps))) >= 0.8)


def _names_rows(table: Table, j: int) -> bool:
    cells = [cell for cell in table.columns[j][:1000] if not is_missing(cell)]
    return len(set(cells)) > 0.9 * min(len(table.lines), 1000)


def _choose(table: Table, candidates: list[int], numeric: list[int], several: bool) -> list[int]:
    listed = ", ".join(repr(table.names[j]) for j in numeric)
    if len(candidates) == 1:
        if len(table.lines) > 9 and _counts_rows(table, candidates[0]):
            warn(
                f"{table.names[candidates[0]]!r} is the only column of numbers, "
                "but looks like an index"
            )
        return candidates
    if not numeric:
        raise InputError(
            f"{table.source}: no column of numbers is left for the data; give --column"
        )
    if several and candidates:
        data = np.nan_to_num(np.column_stack([table.numbers(j) for j in candidates]))
        holds_sum = (
            len(candidates) > 2 and (2 * data == data.sum(axis=1)[:, None]).all(axis=0).any()
        )
        if not holds_sum and not (np.diff(data, axis=0) > 0).all(axis=0).any():
            return candidates
    raise InputError(f"{table.source}: the columns {listed} all hold numbers; choose with --column")


def _ends_with_total(table: Table, data: np.ndarray, labels: list[Any] | None) -> bool:
    """A closing row that is the sum of those above it, under a label that was not recognised."""
    above, last = np.nan_to_num(data[:-1]), data[-1]
    terms = np.count_nonzero(above, axis=0).max(initial=0)
    if terms < 2 or not np.allclose(above.sum(axis=0), last, rtol=1e-6, atol=0):
        return False
    ends = labels[-3:] if labels else []
    if (
        [type(each) for each in ends] == [int] * 3
        and ends[2] - ends[1] == ends[1] - ends[0]
        and terms < 8
    ):
        return False
    place = table.place(len(data) - 1)
    if (terms >= 8 and (above >= 0).all()) or (ends and is_missing(ends[-1])):
        warn(f"{place} is the total of the rows above and was left out")
        return True
    warn(f"{place} equals the total of the rows above; delete it if that is what it is")
    return False


def read_one_column(path: Path, column: Any, read: Reader) -> tuple[Any, ...]:
    """For a config: one column, each value checked by `read`."""
    wanted = [] if column is None else [str(column)]
    table = read_table(path, wanted)
    values = []
    for row, value in enumerate(select(table, wanted, {}, None).data[:, 0].tolist()):
        try:
            if value != value:
                raise InputError("the value is missing; fill it in")
            values.append(read(value))
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    return tuple(values)
