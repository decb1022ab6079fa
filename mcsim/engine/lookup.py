"""The maxima of short sequences of counts, looked up once a run has paid for a table."""

import math
import threading
from collections.abc import Mapping

import numpy as np

from mcsim.engine.lookup_table import (
    LEAST_KEY,
    LONGEST,
    OUT,
    PAIR,
    SKIPS,
    LookupTable,
    Window,
    count_planes,
    make_table,
)
from mcsim.engine.maxima import MaximaFinder
from mcsim.engine.paths import Maxima
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import to_word
from mcsim.jit.lanes import (
    LANES,
    any_lane,
    floor,
    lane_numbers,
    maximum,
    minimum,
    single,
    splat,
    where,
)
from mcsim.jit.narrowing import store_narrowed
from mcsim.jit.views import View, lane_array, lanes, store_run, take
from mcsim.statistics.statistic import Statistic

# Of 64 bytes each. The gain over the formulas shrinks as a table outgrows the cache.
_MOST_ROWS = 2**17
# The sequences that come before a table: at least so many, and so many for each of its rows.
_LEAST_SEQUENCES, _SEQUENCES_A_ROW = 2**16, 2
# It is given up if a larger share of a batch's groups leaves its window.
_MOST_MISSED = 0.5


@inline
def _find_rows(data: View, window: Window, rows: View) -> bool:
    """Whether the table has them all."""
    total = data[0, 0]
    for k in range(1, data.shape[0]):
        total += data[k, 0]
    place = total - window.least_total
    room = minimum(place, window.totals - 1 - place)  # to the nearest edge of the window
    start, left = place * window.widths.sum(), total * 0.0
    for k in range(data.shape[0] - 1):
        left += data[k, 0]
        place = left - floor(total * window.shares[k]) - window.least[k]
        room = minimum(room, minimum(place, window.widths[k] - 1 - place))
        rows[k] = to_word(start + place)
        start += window.widths[k]
    return not any_lane(~((room >= 0.0) & (total == total)))


@inline
def _largest_keys(table: View, rows: np.ndarray, out: View) -> None:
    """Here a vector holds one sequence's keys. Four at a time keep many loads under way."""
    for lane in range(0, LANES, 4):
        a = b = c = d = single(splat(0.0))
        for k in range(len(rows)):
            own = rows[k, lane:]
            a, b = maximum(a, table[own[0]]), maximum(b, table[own[1]])
            c, d = maximum(c, table[own[2]]), maximum(d, table[own[3]])
        out[lane], out[lane + 1], out[lane + 2], out[lane + 3] = a, b, c, d


@inline
def _store(table: LookupTable, pairs: np.ndarray, out: Maxima, start: int) -> None:
    """`pairs` has each sequence's largest keys in turn, two to a word."""
    owners = lane_numbers() * (len(pairs) // LANES)
    for s, entry in enumerate(table.statistics):
        row, pair = entry[OUT], take(pairs, owners + entry[PAIR])
        value = take(table.values[s], pair & (LEAST_KEY - 1))
        store_run(out.values[row], start, value)
        store_narrowed(out.locations[row], start, (splat(0) - (pair >> 32)) & LONGEST)
        if entry[SKIPS]:
            infinite = take(pairs, owners + entry[PAIR] + 1) & 1
        else:
            infinite = where(value == np.inf, splat(1), splat(0))
        store_narrowed(out.infinite[row], start, infinite)


@kernel
def _look_up(
    data: np.ndarray,
    window: Window,
    table: LookupTable,
    room: tuple[np.ndarray, np.ndarray, np.ndarray],
    out: Maxima,
    start: int,
    missed: np.ndarray,
) -> int:
    """Lists in `missed` the groups that leave the window, and returns how many."""
    (rows, largest, pairs), misses = room, 0
    for group in range(len(data)):
        if not _find_rows(lanes(data[group]), window, lanes(rows)):
            missed[misses], misses = group, misses + 1
            continue
        for plane in range(len(table.keys)):
            _largest_keys(lanes(table.keys[plane]), rows, lanes(largest[:, plane]))
        _store(table, pairs, out, start + group * LANES)
    return misses


def can_look_up(family: Family, setting: Setting) -> bool:
    is_one_sum = family.formulas.exact_sums and family.formulas.columns(setting.width) == 1
    if not is_one_sum or setting.length > LONGEST:
        return False
    # Otherwise two pooled sections would not have the whole sequence's size, to the last bit.
    return bool((setting.size_before + setting.size_after == setting.size_before[-1]).all())


class LookupFinder:
    """It gives what a `MaximaFinder` gives, so it may change from one way to the other at will."""

    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        self._design = family, setting, statistics
        self._compute = MaximaFinder(family, setting, statistics)
        self._seen, self._next_look = 0, float(_LEAST_SEQUENCES)
        self._table: tuple[Window, LookupTable] | None = None
        largest = lane_array(LANES, count_planes(statistics), dtype=np.float32)
        rows = lane_array(setting.length - 1, dtype=np.uint64)
        self._room = rows, largest, largest.view(np.uint64).ravel()

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        self._seen += len(data) * LANES
        if self._seen >= self._next_look and (full := min(len(data), (stop - start) // LANES)):
            self._consider_a_table(data[:full])
        if self._table is None:
            return self._compute(data, out, start, stop, cancel)
        missed = np.empty(len(data), np.int64)
        misses = _look_up(data, *self._table, self._room, out, start, missed)
        for group in missed[:misses].tolist():
            self._compute(data[group : group + 1], out, start + group * LANES, stop, cancel)
        if misses > _MOST_MISSED * len(data) + 1:
            self._table = None

    def _consider_a_table(self, sample: np.ndarray) -> None:
        family, setting, statistics = self._design
        window, self._next_look = Window.around(sample, setting), math.inf
        if not window.rows * count_planes(statistics) <= _MOST_ROWS:
            return
        if self._seen < _SEQUENCES_A_ROW * window.rows:
            self._next_look = _SEQUENCES_A_ROW * window.rows
        else:
            self._table = window, make_table(family, setting, statistics, window)
