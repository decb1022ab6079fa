"""The probability that the cumulative sum strays out of a corridor (Worsley 1983)."""

from typing import NamedTuple

import numpy as np

from mcsim.jit.compile import inline, kernel
from mcsim.jit.lanes import LANES, fma, splat
from mcsim.jit.views import load_run, store_run
from mcsim.sampling.laws import CountLaws, bernstein_range


class Tables(NamedTuple):
    """Laws end to end in `mass`: law i starts at starts[i], with the probability of lows[i]."""

    mass: np.ndarray
    starts: np.ndarray
    lows: np.ndarray


class Ranges(NamedTuple):
    """For k = 0..K: where the sum of the first k sections lies, and the sum of the others."""

    low: np.ndarray
    high: np.ndarray
    rest_low: np.ndarray
    rest_high: np.ndarray


def likely_ranges(laws: CountLaws, log_tail: float) -> Ranges:
    def running(order: slice) -> tuple[np.ndarray, np.ndarray]:
        mean, variance, most = (
            np.r_[0, np.cumsum(each[order])][order]
            for each in (laws.mean, laws.variance, laws.most)
        )
        return bernstein_range(mean, variance, most, log_tail)

    return Ranges(*running(np.s_[:]), *running(np.s_[::-1]))


class Walk:
    """The cumulative sums of independent counts, without tails lighter than e^(−log_tail)."""

    def __init__(self, laws: CountLaws, log_tail: float) -> None:
        self.ranges = likely_ranges(laws, log_tail)
        distinct, self._law_of = laws.distinct()
        low, high = distinct.support(log_tail)
        self._sections = Tables(*distinct.probabilities(low, high - low + 1), low)
        self.alike = len(low) == 1
        self._rest = self._laws_of_the_rest()
        self._margin = int((high - low).max()) + 4 * LANES

    def _laws_of_the_rest(self) -> Tables:
        ranges, sections = self.ranges, self._sections
        starts = np.r_[0, np.cumsum(ranges.rest_high - ranges.rest_low + 1)]
        mass = np.zeros(starts[-1])
        mass[-1] = 1
        for k in range(len(self._law_of) - 1, -1, -1):
            law = self._law_of[k]
            section = sections.mass[sections.starts[law] : sections.starts[law + 1]]
            sums = np.convolve(mass[starts[k + 1] : starts[k + 2]], section)
            shift = ranges.rest_low[k + 1] + sections.lows[law] - ranges.rest_low[k]
            into = mass[starts[k] : starts[k + 1]][max(shift, 0) :]
            sums = sums[max(-shift, 0) :][: len(into)]
            into[: len(sums)] = sums
        return Tables(mass, starts, ranges.rest_low)

    def likely_totals(self, tail: float) -> np.ndarray:
        """All totals but those at each end whose mass is below `tail`."""
        mass = self._rest.mass[: self._rest.starts[1]]
        kept = (np.cumsum(mass) > tail) & (np.cumsum(mass[::-1])[::-1] > tail)
        return self._rest.lows[0] + np.flatnonzero(kept)

    def probability_of(self, total: int) -> float:
        return float(self._rest.mass[total - self._rest.lows[0]])

    def strayed(self, totals: np.ndarray, corridors: np.ndarray, spared: np.ndarray) -> np.ndarray:
        """P(the walk ends at totals[i] and is at some k outside corridors[:, i, k]).

        The states spared[:, i, k] count as inside. Corridors that end at k = ⌊K/2⌋ < K − 1 go on
        as their mirror image, which needs sections that are `alike`.
        """
        size = int((self.ranges.high - self.ranges.low).max()) + 4 * self._margin
        out, buffers = np.empty(len(totals)), np.zeros((2, size + size % 2))
        corridors, spared = np.ascontiguousarray(corridors), np.ascontiguousarray(spared)
        laws = (self._sections, self._law_of, self._rest, self.ranges)
        _push(*laws, totals, corridors, spared, buffers, self._margin, out)
        return out


@inline
def _place(masses: np.ndarray, position: int) -> int:
    """Even positions are stored first, then odd ones, so that one load serves two runs of sums."""
    return (position & 1) * (len(masses) >> 1) + (position >> 1)


@inline
def _convolve(now: np.ndarray, source: int, steps: np.ndarray, then: np.ndarray, into: int) -> None:
    """2·LANES positions from `into`; steps[0] leads to the first of them from `source`."""
    here, above = _place(now, source), _place(now, source + 1)
    even = odd = more_even = more_odd = splat(0.0)  # four sums, so that none waits for another
    upper = load_run(now, above)
    for j in range(len(steps) >> 1):
        first, second = steps[np.uint64(2 * j)], steps[np.uint64(2 * j + 1)]
        middle, lower = load_run(now, here - j), load_run(now, above - j - 1)
        even, more_even = fma(middle, first, even), fma(lower, second, more_even)
        odd, more_odd, upper = fma(upper, first, odd), fma(middle, second, more_odd), lower
    even, odd = even + more_even, odd + more_odd
    if len(steps) & 1:
        even = fma(load_run(now, here - (len(steps) >> 1)), steps[-1], even)
        odd = fma(upper, steps[-1], odd)
    store_run(then, _place(then, into), even)
    store_run(then, _place(then, into + 1), odd)


@kernel
def _push(
    sections: Tables,
    law_of: np.ndarray,
    rest: Tables,
    ranges: Ranges,
    totals: np.ndarray,
    corridors: np.ndarray,
    spared: np.ndarray,
    buffers: np.ndarray,
    margin: int,
    out: np.ndarray,
) -> None:
    """Sum the mass as it leaves, times its chance to end at the total: nothing cancels."""
    for i, total in enumerate(totals):
        now, then = buffers[0], buffers[1]
        # The mass at y has the position offset + y in `now`, for low ≤ y ≤ high.
        low, high, offset, strayed = 0, 0, margin, 0.0
        now[_place(now, offset)] = 1.0
        for k in range(1, corridors.shape[2]):
            law = law_of[k - 1]
            steps = sections.mass[sections.starts[law] : sections.starts[law + 1]]
            for pad in range(0, len(steps), 2 * LANES):
                for skip in (pad, pad + 1):
                    store_run(now, _place(now, offset + low - skip + 1 - 2 * LANES), splat(0.0))
                    store_run(now, _place(now, offset + high + skip + 1), splat(0.0))
            least = sections.lows[law]
            low = max(low + least, ranges.low[k], total - ranges.rest_high[k])
            high = min(high + least + len(steps) - 1, ranges.high[k], total - ranges.rest_low[k])
            for y in range(low, high + 1, 2 * LANES):
                _convolve(now, offset + y - least, steps, then, margin + y - low)
            now, then, offset = then, now, margin - low
            first, last = max(corridors[0, i, k], low), min(corridors[1, i, k], high)
            ending, kept_low, kept_high = rest.starts[k] + total - rest.lows[k], first, last
            for start, stop in ((low, min(first, high + 1)), (max(last + 1, low), high + 1)):
                for y in range(start, stop):
                    if y == spared[0, i, k] or y == spared[1, i, k]:
                        kept_low, kept_high = min(kept_low, y), max(kept_high, y)
                    else:
                        place = np.uint64(_place(now, offset + y))
                        strayed += now[place] * rest.mass[np.uint64(ending - y)]
                        now[place] = 0.0
            low, high = max(low, kept_low), min(high, kept_high)
            if low > high:
                break
        half = corridors.shape[2] - 1
        if half < len(law_of) - 1:
            # Of all the sums of half the sections, those not inside have strayed. The rounding of
            # this difference is multiplied by a strayed mass, so it is small beside the answer.
            row = len(law_of) - half
            start, least = rest.starts[row], rest.lows[row]
            astray = then[: rest.starts[row + 1] - start]
            for y in range(least, least + len(astray)):
                inside = now[_place(now, offset + y)] if low <= y <= high else 0.0
                astray[y - least] = rest.mass[start + y - least] - inside
            both = _both_halves(astray, rest, 2 * half, total - 2 * least)
            strayed = 2 * strayed - min(max(both, 0.0), strayed)
        out[i] = strayed


@inline
def _both_halves(masses: np.ndarray, rest: Tables, row: int, total: int) -> float:
    """The mass at `total` of two draws from `masses`, and the section between them, if any."""
    both, start = 0.0, rest.starts[row]
    for x in range(rest.starts[row + 1] - start):
        pair, pairs = total - rest.lows[row] - x, 0.0
        for y in range(max(pair - len(masses) + 1, 0), min(pair + 1, len(masses))):
            pairs += masses[np.uint64(y)] * masses[np.uint64(pair - y)]
        both += pairs * rest.mass[start + x]
    return both
