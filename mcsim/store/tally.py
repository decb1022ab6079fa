"""Counts that stand for a statistic's replicates, and that merge exactly.

Values are binned by their own leading bits, so bins are as fine, relatively, at every scale, and
nothing about them need be agreed beforehand. Each bin remembers its largest value.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcsim.jit.compile import inline, kernel

# 13 of a float's 52 fractional bits are kept: a bin is at most 2^-13 = 1.2e-4 wide, relatively.
DROPPED_BITS = np.uint64(39)
WITHIN_BIN = np.uint64(2**39 - 1)
# Discrete statistics often equal a round number, give or take a rounding error. Edges are moved
# off round numbers, by the golden section of a bin, so that such ties share one.
_OFFSET = np.uint64(0x61C8864680)
_BIN, _SIGN, _INFINITY = np.uint64(2**39), np.uint64(2**63), np.uint64(0x7FF0 << 48)

# Two machines may compute one critical value to slightly different last digits.
_SAME_THRESHOLD = 1e-9


class Table(NamedTuple):
    """A count for each of some ascending values."""

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of_frequencies(cls, frequencies: np.ndarray) -> "Table":
        """From how often each of 0, 1, 2, … occurs."""
        seen = np.flatnonzero(frequencies)
        return cls(seen.astype(float), frequencies[seen].astype(np.int64))

    def plus(self, other: "Table") -> "Table":
        values = np.union1d(self.values, other.values)
        counts = np.zeros(len(values), np.int64)
        for each in (self, other):
            counts[values.searchsorted(each.values)] += each.counts
        return Table(values, counts)

    def count_of(self, value: float) -> int:
        return int(self.counts[self.values == value].sum())

    def __reduce__(self) -> tuple[Any, ...]:
        """Counts cross the network in as few bytes as hold them."""
        narrow = np.min_scalar_type(self.counts.max(initial=0))
        return _widened, (self.values, self.counts.astype(narrow))


def _widened(values: np.ndarray, counts: np.ndarray) -> Table:
    return Table(values, counts.astype(np.int64))


@inline
def key_of(value: float) -> np.uint64:
    """Keys are ordered as values are, and their leading bits number the bins.

    0, ∞ and −∞ each have a bin to themselves. NaN counts as −∞.
    """
    bits = np.float64(value + 0.0 if value == value else -np.inf).view(np.uint64)  # −0 + 0 is 0
    size = bits & ~_SIGN
    distance = size + _OFFSET + _BIN * np.uint64(size > 0) + _BIN * np.uint64(size == _INFINITY)
    return _SIGN + WITHIN_BIN - distance if bits >= _SIGN else _SIGN + distance


@inline
def value_of(key: np.uint64) -> float:
    """The inverse of `key_of`. A key that no value has gives a neighbour."""
    distance = key - _SIGN if key >= _SIGN else _SIGN + WITHIN_BIN - key
    size = min(max(distance, _BIN + _OFFSET) - _BIN - _OFFSET, _INFINITY)
    return np.uint64(size if key >= _SIGN else size | _SIGN).view(np.float64)


@inline
def bin_of(value: float) -> np.uint64:
    return key_of(value) >> DROPPED_BITS


@kernel
def bin_number(value: float) -> np.int64:
    return np.int64(bin_of(value))


@kernel
def least_in_bin(value: float) -> float:
    """The lower edge of the bin that holds `value`."""
    if value == 0 or np.isinf(value):
        return value
    edge = value_of(key_of(value) & ~WITHIN_BIN)
    return edge if bin_of(edge) == bin_of(value) else np.nextafter(edge, np.inf)


@kernel
def _merge_bins(one: Table, other: Table, out: Table) -> int:
    i = j = filled = 0
    while i < len(one.values) and j < len(other.values):
        a, b = one.values[i], other.values[j]
        from_one, from_other = bin_of(a) <= bin_of(b), bin_of(b) <= bin_of(a)
        out.values[filled] = max(a, b) if from_one == from_other else min(a, b)
        out.counts[filled] = from_one * one.counts[i] + from_other * other.counts[j]
        i, j, filled = i + from_one, j + from_other, filled + 1
    for rest, start in ((one, i), (other, j)):
        for place in range(start, len(rest.values)):
            out.values[filled], out.counts[filled] = rest.values[place], rest.counts[place]
            filled += 1
    return filled


def merge_bins(one: Table, other: Table) -> Table:
    room = len(one.values) + len(other.values)
    out = Table(np.empty(room), np.empty(room, np.int64))
    # Arrays from files are read-only, which would be another type to compile for.
    one, other = (Table(*(np.require(a, None, ["C", "W"]) for a in each)) for each in (one, other))
    filled = _merge_bins(one, other, out)
    return Table(out.values[:filled], out.counts[:filled])


def find_threshold(thresholds: np.ndarray | tuple[float, ...], wanted: float) -> int | None:
    """The place of the nearest, if it is the same but for rounding."""
    distances = [abs(each - wanted) for each in thresholds]
    if distances and (least := min(distances)) <= _SAME_THRESHOLD * abs(wanted):
        return distances.index(least)
    return None


@dataclass(frozen=True)
class Tally:
    bins: Table  # each bin's largest value; NaN counts as −∞
    exceeding: Table  # some thresholds, and exactly how many values exceed each
    frequencies: dict[str, Table]  # of whatever else a replicate gives, in whole numbers

    def plus(self, other: "Tally") -> "Tally":
        """Thresholds that only one of them has are dropped."""
        thresholds, counts = self.exceeding
        places = [find_threshold(other.exceeding.values, each) for each in thresholds]
        shared = [own for own, place in enumerate(places) if place is not None]
        added = other.exceeding.counts[[place for place in places if place is not None]]
        return Tally(
            merge_bins(self.bins, other.bins),
            Table(thresholds[shared], counts[shared] + added),
            {name: each.plus(other.frequencies[name]) for name, each in self.frequencies.items()},
        )
