"""Exact order statistics of more values than should be held in memory.

A sample shows about where each wanted value lies. One pass then counts the values around that
window and keeps those inside it. If they are too many to keep, the ones kept are the next sample.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

Chunks = Callable[[], Iterable[np.ndarray]]

IN_MEMORY = 2**20
_FIRST_SAMPLE = 8192


@dataclass
class _Window:
    """Counts are of values above an end, so that NaN, which is above nothing, ranks lowest."""

    low: float
    high: float
    from_low: int = 0
    over_low: int = 0
    from_high: int = 0
    over_high: int = 0
    kept: list[np.ndarray] = field(default_factory=list)
    room: int = 0

    def add(self, values: np.ndarray) -> None:
        over_low, from_high = values > self.low, values >= self.high
        self.from_low += int(np.count_nonzero(values >= self.low))
        self.over_low += int(np.count_nonzero(over_low))
        self.from_high += int(np.count_nonzero(from_high))
        self.over_high += int(np.count_nonzero(values > self.high))
        if self.room:
            self.kept.append(values.compress(over_low > from_high)[: self.room])
            self.room -= len(self.kept[-1])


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

    def narrow(self, window: _Window, inside: np.ndarray, count: int) -> None:
        low, high, sample = window.low, window.high, self.sample
        if self.place < count - window.from_low and low > -math.inf:
            self.high, self.stop, self.sample = low, count - window.from_low, sample[sample < low]
        elif self.place < count - window.over_low:
            self._settle(low)
        elif self.place < count - window.from_high:
            self.low, self.high, self.sample = low, high, inside
            self.start, self.stop = count - window.over_low, count - window.from_high
        elif self.place < count - window.over_high:
            self._settle(high)
        else:
            self.low, self.start, self.sample = (
                high,
                count - window.over_high,
                sample[sample > high],
            )

    def _settle(self, value: float) -> None:
        self.start, self.stop, self.sample = self.place, self.place + 1, np.array([value])


def order_statistics(chunks: Chunks, count: int, ranks: Sequence[int]) -> list[float]:
    """The values at these ranks from 1; ∓∞ for a rank outside 1..count. NaN ranks lowest."""
    sample = np.sort(np.fmax(next(iter(chunks()))[: min(_FIRST_SAMPLE, IN_MEMORY)], -np.inf))
    searches = {rank: _Search(rank - 1, 0, count, sample) for rank in ranks if 1 <= rank <= count}
    while open_ := [
        each for each in searches.values() if len(each.sample) < each.stop - each.start
    ]:
        ends = [each.window() for each in open_]
        windows = {each: _Window(*each, room=IN_MEMORY // len(set(ends)) + 1) for each in ends}
        for values in chunks():
            for window in windows.values():
                window.add(values)
        insides = {each: np.sort(np.concatenate(window.kept)) for each, window in windows.items()}
        for search, own in zip(open_, ends, strict=True):
            search.narrow(windows[own], insides[own], count)
    found = {rank: float(each.sample[each.place - each.start]) for rank, each in searches.items()}
    return [found.get(rank, math.inf if rank > count else -math.inf) for rank in ranks]
