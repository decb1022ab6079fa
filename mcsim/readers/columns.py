"""One series from a table: its data, sizes and labels, in the order of time."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.errors import InputError, OptionError, warn
from mcsim.readers.choice import choose_data
from mcsim.readers.clocks import clock_of
from mcsim.readers.codes import Missing, suspected_code
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.events import event_column, event_gaps, is_dated, only_rises
from mcsim.readers.levels import two_levels
from mcsim.readers.numbers import is_error, is_missing, is_number
from mcsim.readers.order import time_order
from mcsim.readers.table import read_table
from mcsim.readers.time_names import Unit
from mcsim.readers.timeline import Timeline, find_timeline
from mcsim.readers.totals import ends_with_total
from mcsim.values import Reader, number


@dataclass(frozen=True)
class Purpose:
    """What the analysis takes, and what the user has settled."""

    several: bool = False  # columns
    binary: bool | None = False  # None if the data may be
    waiting_times: bool = False
    events: bool = False
    keep_order: bool = False
    drop_missing: bool = False
    settled: Sequence[int] = ()  # the columns by which the rows were picked


@dataclass(frozen=True)
class Selection:
    data: np.ndarray  # (rows, columns)
    names: list[str]
    labels: list[Any] | None
    label_name: str | None
    sizes: dict[str, Any]  # trials, failures or exposure: a number, or one for each row
    place: Callable[[int], str]  # of a row of the data, in the file

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that go with the data."""
        return {**self.sizes, "labels": self.labels}


def select(
    table: Table,
    columns: Sequence[str],
    sizes: Mapping[str, str],
    label: str | None,
    purpose: Purpose | None = None,
) -> Selection:
    purpose = purpose or Purpose()
    constants = {
        role: x for role, text in sizes.items() if (x := _constant(table, role, text)) is not None
    }
    sized = {role: table.find(text) for role, text in sizes.items() if role not in constants}
    chosen = [table.find(each) for each in columns]
    label_at = None if label is None else table.find(label)
    if len({*chosen, *sized.values()}) < len(chosen) + len(sized):
        raise InputError(f"{table.source}: a column is given twice; give each once")
    taken = {*sized.values(), *purpose.settled}
    if purpose.events:
        return _select_gaps(table, chosen, label_at, taken, purpose)
    if not chosen:
        free = [j for j in range(len(table.names)) if j not in taken and j != label_at]
        chosen = choose_data(table, free, several=purpose.several, binary=purpose.binary)
    used = [*chosen, *sized.values()]
    data = np.column_stack([_values(table, j, purpose, is_data=j in chosen) for j in used])
    taken.update(chosen)
    # A year picked by --where may still have several values, and then orders the rows.
    others = [j for j in table.outer_columns if j not in taken or j in purpose.settled]
    others = [j for j in others if j not in used]
    timeline = find_timeline(table, others, label_at)
    naming = _label_columns(table, others, timeline) if label_at is None else [label_at]
    if ends_with_total(table, data, naming[0] if naming else None):
        table, data = table.take(range(len(table) - 1)), data[:-1]
        timeline = find_timeline(table, others, label_at)
    for j, values in zip(used, data.T, strict=True):
        _refuse_codes(table, j, values)
    is_labelled = bool(timeline and label_at in timeline.columns)
    order = time_order(table, timeline, others, keep=purpose.keep_order, by_label=is_labelled)
    if order is not None and timeline:
        table, data = table.take(order), data[order]
        naming = timeline.columns if label_at is None else naming
    if not purpose.keep_order:
        _refuse_event_times(table, chosen[0], data[:, 0], purpose, timeline)
    return Selection(
        data[:, : len(chosen)],
        [table.names[j] for j in chosen],
        _labels(table, naming),
        " and ".join(table.names[j] for j in naming) or None,
        constants | {role: data[:, len(chosen) + i] for i, role in enumerate(sized)},
        table.place,
    )


def _select_gaps(
    table: Table, chosen: list[int], label_at: int | None, taken: set[int], purpose: Purpose
) -> Selection:
    if len(chosen) > 1:
        raise OptionError("events", "it takes one column of times; give --column once")
    free = [j for j in table.outer_columns if j not in taken]
    j = chosen[0] if chosen else event_column(table, free)
    if table.is_numeric(j) and not is_dated(table, j):
        _refuse_codes(table, j, table.numbers(j, quiet=True))
    gaps, rows = event_gaps(
        table, j, free, keep_order=purpose.keep_order, drop_missing=purpose.drop_missing
    )
    table, label_at = table.take(rows), j if label_at is None else label_at
    name = f"gaps in {table.names[j]}{', in days' * is_dated(table, j)}"
    return Selection(
        gaps[:, None], [name], table.labels(label_at), table.names[label_at], {}, table.place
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


def _values(table: Table, j: int, purpose: Purpose, *, is_data: bool) -> np.ndarray:
    cells, name = table.columns[j], table.names[j]
    if not table.is_numeric(j):
        if is_dated(table, j):
            raise InputError(
                f"{table.source}: {name!r} holds dates; if each is an event, --events tests the "
                "gaps between them"
            )
        blanked = ["" if table.missing.names(cell) else cell for cell in cells]
        if is_data and (levels := two_levels(blanked)):
            if purpose.binary is False:
                raise InputError(
                    f"{table.source}: {name!r} is text with two levels; use --family bernoulli"
                )
            warn(f"{table.source}, {name}: {levels[1]}")
            return levels[0]
    values = table.numbers(j)
    for row in [] if purpose.drop_missing else np.flatnonzero(np.isnan(values))[:1]:
        if is_error(cells[row]):
            raise InputError(
                f"{table.place(row)}, {name}: {cells[row]!r} is a missing value; mend the "
                "formula, or leave such rows out with --drop-missing"
            )
    if np.isnan(values).all():
        raise InputError(f"{table.source}: the column {name!r} has no values; choose another")
    return values


def _refuse_codes(table: Table, j: int, values: np.ndarray) -> None:
    if table.missing.guess and (suspect := suspected_code(values)):
        message = (
            f"{table.place(suspect.row)}, {table.names[j]}: {suspect.problem}; if it is, give "
            f"--missing {suspect.code} --drop-missing, and if it is real, --missing none"
        )
        if suspect.is_clear:
            raise InputError(message)
        warn(message)


def _refuse_event_times(
    table: Table, j: int, values: np.ndarray, purpose: Purpose, timeline: Timeline | None
) -> None:
    may_be_times = purpose.waiting_times or (purpose.binary is None and not timeline)
    if may_be_times and only_rises(values):
        message = (
            f"{table.source}: {table.names[j]!r} is sorted, as times of events are; --events "
            "tests the gaps between them, and --keep-order takes the values as they stand"
        )
        is_yearly = timeline and timeline.clock.unit == Unit.YEAR and not clock_of(table, j)
        if purpose.waiting_times and not is_yearly:
            raise InputError(message)
        warn(message)


def _label_columns(table: Table, others: Sequence[int], timeline: Timeline | None) -> list[int]:
    """A column of names; else one that counts the rows; else the time; else doses, say."""
    for j in others:
        if not table.is_numeric(j) and _names_rows(table, j):
            return [j]
    counters = [
        j
        for j in others
        if (clock := clock_of(table, j)) and table.is_named(j) and _names_rows(table, j)
        if clock.unit != Unit.INDEX or (np.diff(clock.times[:-1]) > 0).all()
    ]
    if counters or timeline:
        return timeline.columns if timeline and not counters else counters[:1]
    return [j for j in others[:1] if _names_rows(table, j) and not is_number(table.sample(j)[0])]


def _names_rows(table: Table, j: int) -> bool:
    cells = [cell for cell in table.columns[j][:1000] if not is_missing(cell)]
    return len(set(cells)) > 0.9 * min(len(table), 1000)


def _labels(table: Table, columns: Sequence[int]) -> list[Any] | None:
    if len(columns) < 2:
        return table.labels(columns[0]) if columns else None
    rows = list(zip(*(table.columns[j] for j in columns), strict=True))
    joined = {row: _joined([str(as_label(cell)) for cell in row]) for row in set(rows)}
    return [joined[row] for row in rows]


def _joined(parts: list[str]) -> str:
    is_numbered = all(map(str.isdecimal, parts))
    return "-".join(part.zfill(2) for part in parts) if is_numbered else " ".join(parts)


def read_one_column(path: Path, column: Any, read: Reader) -> tuple[Any, ...]:
    """For a config: one column, each value checked by `read`."""
    wanted = [] if column is None else [str(column)]
    table = read_table(path, wanted, missing=Missing(guess=False))
    chosen = select(table, wanted, {}, None, Purpose(keep_order=True))
    values = []
    for row, value in enumerate(chosen.data[:, 0].tolist()):
        try:
            if value != value:
                raise InputError("the value is missing; fill it in")
            values.append(read(value))
        except InputError as error:
            raise InputError(f"{chosen.place(row)}: {error}") from None
    return tuple(values)
