"""Exact order statistics of more values than should be held in memory.

A sample shows about where each wanted value lies. One pass then counts the values around that
window and keeps those inside it. If they are too many to keep, the ones kept are the next sample.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcsim.summary.threshold_counts import ThresholdCounts

Chunks = Callable[[], Iterable[np.ndarray]]

IN_MEMORY = 2**20
_FIRST_SAMPLE = 2**15


class _Window(NamedTuple):
    """Counts are from below, where NaN ranks: `under` an end leaves it out, `to` takes it in."""

    low: float
    high: float
    under_low: int
    under_high: int
    to_low: int
    to_high: int
    inside: np.ndarray  # as many as there was room for, sorted


def _sift(
    chunks: Iterable[np.ndarray], count: int, ends: Sequence[tuple[float, float]]
) -> dict[tuple[float, float], _Window]:
    counter = ThresholdCounts(ends, room=min(IN_MEMORY // len(ends) + 1, count))
    for values in chunks:
        counter.add(values)
    counts = (count - np.hstack([counter.reaching, counter.exceeding])).tolist()
    return {
        pair: _Window._make([*pair, *counts[w], np.sort(counter.kept(w))])
        for w, pair in enumerate(ends)
    }


@dataclass
class _Search:
    """For the value at `place`, which is among those at start to stop, from `low` to `high`."""

    place: int
    start: int
    stop: int
    sample: np.ndarray  # of them, sorted
    low: float = -math.inf
    high: float = math.inf

    def window(self) -> tuple[float, float]:
        """Three to six standard errors around its place, rounded so that neighbours agree."""
        size, share = len(self.sample), (self.place - self.start) / (self.stop - self.start)
        step = 2 ** int(math.log2(2 * math.sqrt(size * share * (1 - share)) + 1))
        centre, reach = round(share * size / step) * step, min(3 * step, size // 4)
        first, last = min(centre, size - 1) - reach, centre + reach
        return (
            self.sample[first] if first >= 0 else self.low,
            self.sample[last] if last < size else self.high,
        )

    def narrow(self, window: _Window) -> None:
        low, high, sample = window.low, window.high, self.sample
        if self.place < window.under_low and low > -math.inf:
            self.high, self.stop, self.sample = low, window.under_low, sample[sample < low]
        elif self.place < window.to_low:
            self._settle(low)
        elif self.place < window.under_high:
            self.low, self.high, self.sample = low, high, window.inside
            self.start, self.stop = window.to_low, window.under_high
        elif self.place < window.to_high:
            self._settle(high)
        else:
            self.low, self.start, self.sample = high, window.to_high, sample[sample > high]

    def _settle(self, value: float) -> None:
        self.start, self.stop, self.sample = self.place, self.place + 1, np.array([value])
        self.low = self.high = value


class Ranking:
    """The values at some ranks from 1. NaN ranks lowest.

    If any rank is in range, all of `first_pass` is read; `again` serves the rarer later passes.
    """

    def __init__(
        self, first_pass: Iterator[np.ndarray], again: Chunks, count: int, ranks: Sequence[int]
    ) -> None:
        self._again, self._count = again, count
        self._searches = _search(first_pass, again, count, ranks)

    def value(self, rank: int) -> float:
        """∓∞ for a rank outside 1..count."""
        if search := self._searches.get(rank):
            return float(search.sample[search.place - search.start])
        return math.inf if rank > self._count else -math.inf

    def count_above(self, thresholds: Sequence[float]) -> list[int]:
        """Near the ranks asked for, the values kept usually tell, which saves a pass."""
        known = {}
        for search in self._searches.values():
            for threshold in thresholds:
                if search.low <= threshold < search.high:
                    below = int(search.sample.searchsorted(threshold, "right"))
                    known[threshold] = self._count - search.start - below
        if all(each in known for each in thresholds):
            return [known[each] for each in thresholds]
        counter = ThresholdCounts(np.array(thresholds))
        for values in self._again():
            counter.add(values)
        return counter.exceeding.tolist()


def _search(
    first_pass: Iterator[np.ndarray], again: Chunks, count: int, ranks: Sequence[int]
) -> dict[int, _Search]:
    """In the end each search's sample is all the values from its start to its stop."""
    head = next(first_pass)
    chunks: Iterable[np.ndarray] = itertools.chain([head], first_pass)
    sample = np.sort(np.fmax(head[: min(_FIRST_SAMPLE, IN_MEMORY)], -np.inf))
    searches = {rank: _Search(rank - 1, 0, count, sample) for rank in ranks if 1 <= rank <= count}
    while open_ := [
        each for each in searches.values() if len(each.sample) < each.stop - each.start
    ]:
        ends = [each.window() for each in open_]
        windows = _sift(chunks, count, list(set(ends)))
        for search, own in zip(open_, ends, strict=True):
            search.narrow(windows[own])
        chunks = again()
    return searches
