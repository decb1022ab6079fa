"""What the estimates need to know of one statistic's replicates, however those are kept."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mcsim.config.condition import Condition
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import above
from mcsim.store.holdings import Holdings
from mcsim.store.tally import Table, Tally, bin_number, find_threshold, least_in_bin
from mcsim.summary.order_statistics import Ranking
from mcsim.summary.outcomes import outcome_names, outcomes_of
from mcsim.summary.reducer import Frequencies, Reducer
from mcsim.summary.threshold_counts import ThresholdCounts


class Split(NamedTuple):
    """The share of values that exceed a critical value, and the share that tie with it."""

    critical: float
    beyond: float
    tied: float


class Counts(Protocol):
    count: int
    infinite: int
    undefined: int
    frequencies: dict[str, Table]

    def at_least(self, rank: int) -> float:
        """The value of this rank from 1, or an attained one just above it. ∓∞ out of range."""

    def at_most(self, rank: int) -> float:
        """The value of this rank, or a number just below it."""

    def rejections(self, critical: float) -> tuple[int, int]:
        """The least and the most values that may exceed it."""

    def split(self, criticals: Sequence[float], *, ties: bool) -> list[Split]:
        """Exact, at these values or at ones just above. Without `ties`, `tied` may be NaN."""


class Cell(NamedTuple):
    """One statistic on some replicates of one condition."""

    holdings: Holdings
    condition: Condition
    statistic: Statistic
    span: range

    def read(self, span: range, names: Sequence[str]) -> Iterator[dict[str, np.ndarray]]:
        chunks = self.holdings.replicates.read(self.condition.id, self.statistic.id, span, names)
        return (dict(zip(names, chunk, strict=True)) for chunk in chunks)

    def values_and_outcomes(
        self, span: range
    ) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        for columns in self.read(span, ["value", *outcome_names(self.condition, self.statistic)]):
            yield columns["value"], outcomes_of(self.condition, self.statistic, columns)


def short_of(critical: float) -> float:
    """What a value must exceed to count as at least `critical`."""
    return math.nextafter(-above(-critical), -math.inf)


class ReplicateCounts:
    """Usually from one pass, which is why it is told which ranks and values will be asked for."""

    def __init__(
        self, cell: Cell, count: int, criticals: Sequence[float], ranks: Sequence[int]
    ) -> None:
        self.count = count
        criticals = [each for each in criticals if not math.isnan(each)]
        thresholds = [*map(above, criticals), *map(short_of, criticals)]
        # Only an infinite value reaches ∞, and only NaN fails to reach −∞.
        counter = ThresholdCounts(np.array([*thresholds, np.inf, -np.inf]))
        frequencies: dict[str, Frequencies] = {}

        def counted() -> Iterator[np.ndarray]:
            for values, outcomes in cell.values_and_outcomes(cell.span):
                counter.add(values)
                for name, column in outcomes.items():
                    frequencies.setdefault(name, Frequencies()).add(column)
                yield values

        def again() -> Iterator[np.ndarray]:
            return (columns["value"] for columns in cell.read(cell.span, ["value"]))

        self._ranking = Ranking(first_pass := counted(), again, count, ranks)
        for _ in first_pass:
            pass
        self._exceeding = dict(zip(thresholds, counter.exceeding.tolist(), strict=False))
        self.infinite, defined = counter.reaching[-2:].tolist()
        self.undefined = count - defined
        self.frequencies = {name: each.table() for name, each in frequencies.items()}

    def at_least(self, rank: int) -> float:
        return self._ranking.value(rank)

    at_most = at_least

    def rejections(self, critical: float) -> tuple[int, int]:
        return (self._exceeding[above(critical)],) * 2

    def split(self, criticals: Sequence[float], *, ties: bool) -> list[Split]:
        known = self._exceeding
        wanted = {*map(above, criticals), *map(short_of, criticals if ties else ())}
        if unknown := list(wanted - known.keys()):
            known.update(zip(unknown, self._ranking.count_above(unknown), strict=True))
        pairs = (
            (each, known[above(each)], known.get(short_of(each), np.nan)) for each in criticals
        )
        return [Split(c, over / self.count, (up - over) / self.count) for c, over, up in pairs]


class TallyCounts:
    """Values that share a bin count as tied."""

    def __init__(self, tally: Tally) -> None:
        self._largest, self._sizes = tally.bins
        self._exceeding, self.frequencies = tally.exceeding, tally.frequencies
        self._up_to = np.cumsum(self._sizes)
        self.count = int(self._up_to[-1])
        self.infinite = int(self._sizes[-1]) if self._largest[-1] == np.inf else 0
        self.undefined = tally.frequencies["undefined"].count_of(1)

    def at_least(self, rank: int) -> float:
        if not 1 <= rank <= self.count:
            return math.inf if rank > 0 else -math.inf
        return float(self._largest[self._up_to.searchsorted(rank)])

    def at_most(self, rank: int) -> float:
        largest = self.at_least(rank)
        return largest if self.at_least(rank + 1) > largest else least_in_bin(largest)

    def _bin(self, value: float) -> tuple[float, int, int]:
        """The largest value in this one's bin, the number in the bin, and the number beyond it."""
        place = int(self._largest.searchsorted(least_in_bin(value)))
        from_here = self.count - (int(self._up_to[place - 1]) if place else 0)
        if not from_here or bin_number(self._largest[place]) != bin_number(value):
            return value, 0, from_here
        size = int(self._sizes[place])
        return float(self._largest[place]), size, from_here - size

    def rejections(self, critical: float) -> tuple[int, int]:
        threshold = float(above(critical))
        if math.isfinite(threshold):
            place = find_threshold(self._exceeding.values, threshold)
            if place is not None:
                return (int(self._exceeding.counts[place]),) * 2
        largest, size, beyond = self._bin(threshold)
        return (beyond + 1, beyond + size) if largest > threshold else (beyond, beyond)

    def split(self, criticals: Sequence[float], *, ties: bool) -> list[Split]:
        splits = []
        for critical in criticals:
            largest, size, beyond = self._bin(critical)
            # The rest of the bin is given up to the critical value: no other cut in it is known.
            raised = largest if largest > above(critical) else critical
            tied = size if critical > -math.inf else 0
            splits.append(Split(raised, beyond / self.count, tied / self.count))
        return splits


def tally_of(cell: Cell, criticals: Sequence[float]) -> Tally:
    """From the digests, and from any replicates that are stored between them."""
    holdings, condition, statistic, span = cell
    cover = holdings.cover(condition, statistic, span)

    def parts() -> Iterator[Tally]:
        for name, digest in cover.items():
            yield holdings.tallies.read(name, digest, statistic.id)
        reducer = None
        for part in holdings.untallied(condition, statistic, span):
            for values, outcomes in cell.values_and_outcomes(part):
                if reducer is None:
                    reducer = Reducer()
                    reducer.begin(sorted({above(c) for c in criticals if math.isfinite(c)}))
                reducer.add(values, outcomes)
        if reducer:
            yield reducer.finish()

    return functools.reduce(Tally.plus, parts())
