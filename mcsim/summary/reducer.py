"""Replicates reduced to a tally, in compiled code and in memory that does not grow with them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.prefetch import prefetch
from mcsim.store.tally import DROPPED_BITS, WITHIN_BIN, Table, Tally, key_of, merge_bins, value_of
from mcsim.summary.threshold_counts import ThresholdCounts, read_only

# There are 2^25 bins, of which a statistic uses a few stretches. So they are laid out in pages,
# each given a place in memory when its first value comes.
_PAGE_BITS = 9
_PAGE = np.uint64(2**_PAGE_BITS)
_KEYS_A_PAGE = _PAGE << DROPPED_BITS
_PLACES = 2**11
# A bin is one word, so that more stay in cache: its count, over the last bits of its largest key.
_ONE = WITHIN_BIN + np.uint64(1)
_MOST_IN_PAGES = 2**25 - 1
_STRIDE = 256


class _Pages(NamedTuple):
    places: np.ndarray  # of each page; 0 if it has none
    owners: np.ndarray  # the page at each place; in place 0, the number of places taken
    bins: np.ndarray
    keys: np.ndarray  # room for a stride


@kernel
def _count(values: np.ndarray, pages: _Pages) -> int:
    """The number of values counted, which is short of all if the places run out."""
    places, owners, bins, keys = pages
    for start in range(0, len(values), _STRIDE):
        part = values[start : start + _STRIDE]
        for i in range(len(part)):  # apart, so that it is vectorised
            keys[i] = key_of(part[i])
        # The bins outgrow the cache, so all of a stride's are sent for before any is touched.
        placed = 0
        while placed < len(part):
            page = keys[placed] // _KEYS_A_PAGE
            if not places[page]:
                if owners[0] + 1 == len(owners):
                    break
                places[page] = owners[0] = owners[0] + 1
                owners[places[page]] = page
            keys[placed] = key = (
                np.uint64(places[page]) * _KEYS_A_PAGE + keys[placed] % _KEYS_A_PAGE
            )
            prefetch(bins, key >> DROPPED_BITS)
            placed += 1
        for key in keys[:placed]:
            word = bins[key >> DROPPED_BITS]
            bins[key >> DROPPED_BITS] = max(word, word & ~WITHIN_BIN | key & WITHIN_BIN) + _ONE
        if placed < len(part):
            return start + placed
    return len(values)


@kernel
def _empty(pages: _Pages, order: np.ndarray, out: Table) -> int:
    filled = 0
    for page in order:
        start = np.uint64(pages.places[page]) * _PAGE
        for i in range(_PAGE):
            word, number = pages.bins[start + i], np.uint64(page) * _PAGE + i
            out.values[filled] = value_of(number << DROPPED_BITS | word & WITHIN_BIN)
            out.counts[filled] = word >> DROPPED_BITS
            filled += word > 0
            pages.bins[start + i] = 0
        pages.places[page] = 0
    pages.owners[0] = 0
    return filled


class Reducer:
    """For one statistic at a time, on one thread: `begin`, `add` as often as needed, `finish`."""

    def __init__(self) -> None:
        self._pages = _Pages(
            np.zeros(2 ** (25 - _PAGE_BITS), np.uint16),
            np.zeros(_PLACES, np.uint32),
            np.zeros(_PLACES << _PAGE_BITS, np.uint64),
            np.empty(_STRIDE, np.uint64),
        )

    def begin(self, thresholds: Sequence[float]) -> None:
        self._take_bins()  # of work that was abandoned
        self._thresholds = np.array(thresholds, float)
        # Only NaN fails to reach −∞.
        self._counter = ThresholdCounts(np.append(self._thresholds, -np.inf))
        self._count, self._spilt = 0, list[Table]()
        self._frequencies: dict[str, Frequencies] = {}

    def add(self, values: np.ndarray, outcomes: Mapping[str, np.ndarray]) -> None:
        """`outcomes` are columns of small whole numbers, each of which gets a frequency table."""
        self._counter.add(values)
        self._count += len(values)
        for name, column in outcomes.items():
            self._frequencies.setdefault(name, Frequencies()).add(column)
        values = read_only(values)
        while len(values):
            counted = _count(values[: self._room], self._pages)
            self._room -= counted
            if len(values := values[counted:]):
                self._spilt = [self._all_bins()]

    def _take_bins(self) -> Table:
        owners, self._room = self._pages.owners, _MOST_IN_PAGES
        order = np.sort(owners[1 : owners[0] + 1])
        room = (len(order) << _PAGE_BITS) + 1
        out = Table(np.empty(room), np.empty(room, np.int64))
        filled = _empty(self._pages, order, out)
        return Table(out.values[:filled], out.counts[:filled])

    def _all_bins(self) -> Table:
        return merge_bins(self._spilt[0], self._take_bins()) if self._spilt else self._take_bins()

    def finish(self) -> Tally:
        tables = {name: each.table() for name, each in self._frequencies.items()}
        defined = int(self._counter.reaching[-1])
        tables["undefined"] = Table.of_frequencies(np.array([defined, self._count - defined]))
        return Tally(
            self._all_bins(), Table(self._thresholds, self._counter.exceeding[:-1]), tables
        )


class Frequencies:
    """How often each of 0, 1, 2, … occurs in a column that comes in pieces."""

    def __init__(self) -> None:
        self._counts = np.zeros(2, np.int64)

    def add(self, column: np.ndarray) -> None:
        if column.dtype == bool:
            ones = np.count_nonzero(column)
            self._counts[:2] += len(column) - ones, ones
            return
        counts = np.bincount(column, minlength=len(self._counts))
        counts[: len(self._counts)] += self._counts
        self._counts = counts

    def table(self) -> Table:
        return Table.of_frequencies(self._counts)
