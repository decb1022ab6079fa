"""Replicates reduced to a tally, in compiled code and in memory that does not grow with them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.store.tally import LAST_BIN, Table, Tally, bin_of, merge_bins
from mcsim.summary.threshold_counts import ThresholdCounts, read_only

# There are 2^25 bins, of which a statistic uses a few stretches. So they are laid out in pages,
# each given a place in memory when its first value comes.
_PAGE_BITS = 8
_PAGE = 2**_PAGE_BITS
_PLACES = 2**12
_BIN = np.dtype([("largest", np.float64), ("count", np.int64)])


class _Pages(NamedTuple):
    places: np.ndarray  # of each page; 0 if it has none
    owners: np.ndarray  # the page at each place; in place 0, the number of places taken
    bins: np.ndarray


@kernel
def _count(values: np.ndarray, pages: _Pages) -> int:
    """The number of values counted, which is short of all if the places run out."""
    places, owners, bins = pages
    for i in range(len(values)):
        # Adding 0 turns −0 into 0.
        value = values[i] + 0.0 if values[i] == values[i] else -np.inf
        number = np.uint64(bin_of(value) + LAST_BIN)
        page = number >> np.uint64(_PAGE_BITS)
        if not places[page]:
            if owners[0] + 1 == len(owners):
                return i
            places[page] = owners[0] = owners[0] + 1
            owners[places[page]] = page
        own = bins[np.uint64(places[page]) * np.uint64(_PAGE) + number % np.uint64(_PAGE)]
        # An empty bin holds 0, and all values in a bin have one sign.
        largest = max(own["largest"], value)
        own["largest"] = value if own["count"] == 0 else largest
        own["count"] += 1
    return len(values)


@kernel
def _empty(pages: _Pages, order: np.ndarray, out: Table) -> int:
    filled = 0
    for page in order:
        start = pages.places[page] * _PAGE
        for own in pages.bins[start : start + _PAGE]:
            out.values[filled], out.counts[filled] = own["largest"], own["count"]
            filled += own["count"] > 0
            own["count"] = 0
        pages.places[page] = 0
    pages.owners[0] = 0
    return filled


class Reducer:
    """For one statistic at a time, on one thread: `begin`, `add` as often as needed, `finish`."""

    def __init__(self) -> None:
        self._pages = _Pages(
            np.zeros(2 * LAST_BIN // _PAGE + 1, np.int32),
            np.zeros(_PLACES, np.int32),
            np.zeros(_PLACES * _PAGE, _BIN),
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
        while len(values := values[_count(values, self._pages) :]):
            self._spilt = [self._all_bins()]

    def _take_bins(self) -> Table:
        owners = self._pages.owners
        order = np.sort(owners[1 : owners[0] + 1])
        room = len(order) * _PAGE + 1
        out = Table(np.empty(room), np.empty(room, np.int64))
        filled = _empty(self._pages, order, out)
        return Table(out.values[:filled], out.counts[:filled])

    def _all_bins(self) -> Table:
        return merge_bins(*self._spilt, self._take_bins()) if self._spilt else self._take_bins()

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
