"""Tail probabilities and quantiles of one statistic.

Given the total, the statistic at k depends on the cumulative sum alone, and grows as that moves
away from its expected value. So each (total, k) has two branches of states, along which the
statistic only rises, and a threshold is described by how far along each branch it is exceeded.
"""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcsim.engine.paths import evaluate_splits
from mcsim.errors import check_cancelled
from mcsim.exact.recursion import Walk
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST
from mcsim.formulas.setting import Setting, Sides
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import above

_BRANCHES_AT_ONCE = 2**15
_TOTALS_AT_ONCE = 32


@dataclass(frozen=True)
class _RejectionRegion:
    threshold: float
    kept: np.ndarray  # the states of each branch, from the inside, that do not exceed it
    by_total: np.ndarray
    tail: float


class ExactLaw:
    """Probabilities are joint with the event that the grand total is among `totals`.

    A total counts `copies` times. With `mirrored`, the second half of a sequence is taken to
    behave as the first read backwards, and only the first is computed.
    """

    def __init__(
        self,
        family: Family,
        setting: Setting,
        statistic: Statistic,
        walk: Walk,
        totals: np.ndarray,
        cancel: threading.Event | None = None,
        *,
        copies: np.ndarray | None = None,
        mirrored: bool = False,
    ) -> None:
        self._family, self._setting, self._statistic = family, setting, statistic
        self._walk, self._totals, self._cancel = walk, totals, cancel
        self._copies = np.ones(len(totals)) if copies is None else copies
        self._stop = setting.length // 2 + 1 if mirrored else setting.length
        self._ks = np.array([k for k in statistic.candidates(setting) if k < self._stop])
        self._least = float(statistic.transformed(np.zeros(1), setting)[0])
        ranges, ks, total = walk.ranges, self._ks, totals[:, None]
        low = np.maximum(ranges.low[ks], total - ranges.rest_high[ks])
        high = np.minimum(ranges.high[ks], total - ranges.rest_low[ks])
        centre = np.floor(total * setting.size_before[ks] / setting.size_before[-1]).astype(int)
        centre = np.clip(centre, low - 1, np.maximum(high, low - 1))
        # Branch (0, total, k) runs down from the centre, and (1, total, k) up from beside it.
        self._inner = np.stack([centre, centre + 1]).astype(np.int64)
        lengths = (
            np.maximum(np.stack([centre - low + 1, high - centre]), 0).ravel().astype(np.int32)
        )
        # Only an estimate on the boundary gives an infinite value, and that ends its branch.
        branches = np.flatnonzero(lengths)
        self._infinite = branches[self._values(branches, lengths[branches] - 1) == np.inf]
        self._lengths = lengths
        self._spared = np.full((2, len(totals), self._stop), -1)
        if statistic.boundary == "skip":
            lengths = lengths.copy()
            lengths[self._infinite] -= 1
            side, i, k = np.unravel_index(self._infinite, self._inner.shape)
            self._spared[side, i, ks[k]] = self._states(self._infinite, lengths[self._infinite])
        everything = np.array([walk.probability_of(each) for each in totals]) * self._copies
        self._regions = [
            _RejectionRegion(
                -math.inf, np.zeros_like(lengths), np.full(len(totals), np.nan), everything.sum()
            ),
            _RejectionRegion(math.inf, lengths, np.zeros(len(totals)), 0.0),
        ]

    def _states(self, branches: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return self._inner.ravel()[branches] + np.where(
            branches < self._inner[0].size, -steps, steps
        )

    def _along(self, branches: np.ndarray) -> Iterator[tuple[slice, Callable[..., np.ndarray]]]:
        """Parts of `branches`, each with its statistic as a function of the steps along them."""
        for start in range(0, len(branches), _BRANCHES_AT_ONCE):
            check_cancelled(self._cancel)
            part = np.s_[start : start + _BRANCHES_AT_ONCE]
            yield part, self._statistic_on(branches[part])

    def _statistic_on(self, branches: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        setting, row = self._setting, branches // len(self._ks)
        k, up = self._ks[branches - row * len(self._ks)], row >= len(self._totals)
        total = self._totals[row - up * len(self._totals)].astype(float)
        inner, way = self._inner.ravel()[branches].astype(float), 2.0 * up - 1
        sizes = setting.size_before[k], setting.size_after[k]

        def at(steps: np.ndarray) -> np.ndarray:
            y = inner + way * steps
            sides = Sides(y[:, None], (total - y)[:, None], *sizes)
            values = evaluate_splits(self._family, setting, self._statistic, sides)[0]
            return self._statistic.transformed(values, setting)

        return at

    def _values(self, branches: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return np.concatenate([[], *(at(steps[part]) for part, at in self._along(branches))])

    def _kept(self, threshold: float, least: np.ndarray, most: np.ndarray) -> np.ndarray:
        """Bisect all branches in step: sorting out those that are settled would cost more."""
        kept, branches = least.copy(), np.flatnonzero(least < most)
        for part, at in self._along(branches):
            low, high = least[branches[part]], most[branches[part]]
            for bit in reversed(range(int((high - low).max()).bit_length())):
                tried = np.minimum(low + 2**bit, high)
                low += (tried - low) * ~(at(tried - 1) > threshold)
            kept[branches[part]] = low
        return kept

    def _strayed(self, kept: np.ndarray, which: np.ndarray, *, spare: bool = True) -> np.ndarray:
        kept, masses = kept.reshape(self._inner.shape), [np.zeros(0)]
        ks = np.s_[:, self._ks[0] : self._ks[-1] + 1]
        for start in range(0, len(which), _TOTALS_AT_ONCE):
            check_cancelled(self._cancel)
            part = which[start : start + _TOTALS_AT_ONCE]
            corridors = np.empty((2, len(part), self._stop), np.int64)
            corridors[0], corridors[1] = 0, 2**62
            corridors[0][ks] = self._inner[0, part] - kept[0, part] + 1
            corridors[1][ks] = self._inner[1, part] + kept[1, part] - 1
            spared = self._spared[:, part] if spare else np.full_like(corridors, -1)
            masses.append(self._walk.strayed(self._totals[part], corridors, spared))
        return np.concatenate(masses) * self._copies[which]

    def _region(
        self, threshold: float, lower: _RejectionRegion, upper: _RejectionRegion
    ) -> _RejectionRegion:
        """Work is needed only on the branches and totals where the known regions differ."""
        kept = self._kept(threshold, lower.kept, upper.kept)
        by_total = np.full(len(self._totals), np.nan)
        for known in (lower, upper):
            same = (kept == known.kept).reshape(self._inner.shape).all(axis=(0, 2))
            by_total[same] = known.by_total[same]
        unknown = np.flatnonzero(np.isnan(by_total))
        by_total[unknown] = self._strayed(kept, unknown)
        return _RejectionRegion(threshold, kept, by_total, min(math.fsum(by_total), 1.0))

    def tail(self, threshold: float) -> float:
        """P(statistic > threshold)."""
        if threshold < self._least:
            return self._regions[0].tail
        place = next(i for i, region in enumerate(self._regions) if region.threshold >= threshold)
        if self._regions[place].threshold > threshold:
            region = self._region(threshold, *self._regions[place - 1 : place + 1])
            # A few are remembered, as brackets for the quantiles.
            if len(self._regions) > 8:
                return region.tail
            self._regions.insert(place, region)
        return self._regions[place].tail

    def infinite_rate(self) -> float:
        """P(some candidate is infinite), whichever the boundary rule."""
        kept = self._lengths.copy()
        kept[self._infinite] -= 1
        affected = np.unique(np.unravel_index(self._infinite, self._inner.shape)[1])
        return min(math.fsum(self._strayed(kept, affected, spare=False)), 1.0)

    def quantile(self, alpha: float) -> tuple[float, float]:
        """The least value that is exceeded with probability at most α, and that probability."""
        level = alpha * (1 + 1e-12)
        place = next((i for i, region in enumerate(self._regions) if i and region.tail <= level))
        lower, upper = self._regions[place - 1 : place + 1]
        gap_before = math.inf
        while True:
            branches = np.flatnonzero(lower.kept < upper.kept)
            if not len(branches):
                return self._least, upper.tail
            gap = float((upper.kept[branches] - lower.kept[branches]).sum())
            first, last = max(lower.threshold, self._least), upper.threshold
            if gap < _BRANCHES_AT_ONCE or gap == gap_before or last == math.inf:
                # A sequence whose candidates are all skipped has the least value; no state has.
                if lower.threshold > -math.inf:
                    first = float(self._values(branches, lower.kept[branches]).min())
                last = float(self._values(branches, upper.kept[branches] - 1).max())
                if last <= above(first):
                    return first, upper.tail
            guess = self._guess(first, last, lower, upper, level, stalled=gap > 0.6 * gap_before)
            below_last = LARGEST if last == math.inf else 2 * last - above(last)
            threshold = max(above(first), min(guess, below_last))
            region, gap_before = self._region(threshold, lower, upper), gap
            lower, upper = (lower, region) if region.tail <= level else (region, upper)

    def _guess(
        self,
        first: float,
        last: float,
        lower: _RejectionRegion,
        upper: _RejectionRegion,
        level: float,
        *,
        stalled: bool,
    ) -> float:
        """Where the tail crosses `level`, given that its log is nearly linear."""
        start, span = first - self._least, min(last, LARGEST) - first
        if upper.tail == 0 or span > 100 * (start + 1):
            middle = math.sqrt(start + 1) * math.sqrt(start + 1 + span) - 1
            return self._least + (min(1.25 * start + 1, middle) if start < 30 else middle)
        share = math.log(lower.tail / level) / math.log(lower.tail / upper.tail)
        # Overshoot towards the middle, so that the far end of the bracket moves too.
        share += math.copysign(0.2 if stalled else 0.004, 0.5 - share)
        return first + span * share
