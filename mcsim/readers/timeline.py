"""The columns that together tell the time of each row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcsim.readers.clocks import Clock, clock_of
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.time_names import Unit


class Timeline(NamedTuple):
    columns: list[int]  # from the coarse to the fine
    clock: Clock

    def name(self, table: Table) -> str:
        return " and ".join(repr(table.names[j]) for j in self.columns)

    def label(self, table: Table, row: int) -> str:
        return " ".join(str(as_label(table.columns[j][row])) for j in self.columns)


def count_distinct(times: np.ndarray) -> int:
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
    clocks = {j: clock for j, clock in clocks.items() if count_distinct(clock.times) > 1}
    if not clocks:
        return None

    def merit(j: int) -> tuple[int, ...]:
        clock = clocks[j]
        is_absolute = clock.unit <= Unit.YEAR
        counts_up = direction(clock.times) == 1 and count_distinct(clock.times) == len(table)
        return (
            j == label and is_absolute,
            counts_up and clock.unit != Unit.INDEX,
            -max(clock.unit, Unit.YEAR),
            any(direction(times) for times in clock.readings.values()),
            count_distinct(clock.times),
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
            if count_distinct(joined.times) > count_distinct(clock.times):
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
