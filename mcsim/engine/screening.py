"""Which candidates could be a maximum, from a family's cheap ceilings on its statistics.

Statistics with the same candidates, weight and ceiling share a *screen*. The ends of all screens
cut the sequence into stretches, so that one pass over each stretch serves every screen.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcsim.formulas.contract import CEILING, LRT_CEILING
from mcsim.formulas.setting import Setting
from mcsim.formulas.tiers import TIERS
from mcsim.jit.compile import inline
from mcsim.jit.lanes import (
    LANES,
    Lanes,
    any_lane,
    double,
    fma,
    mask_bits,
    maximum,
    minimum,
    single,
    splat,
    where,
)
from mcsim.jit.views import lane_array, lanes

# What describes a screen.
FIRST, LAST, WEIGHTED, BOUND = range(4)
# In place of WEIGHTED: no statistic has this screen. It is there for the peak of its own ceiling.
SCOUT = 2

# While a maximum is sought, an infinite value is replaced by this times (1 + lrt).
INFINITE_MARK = 1e280

# Covers the rounding of float32 ceilings.
MARGIN = 1 - 1e-4


class Screens(NamedTuple):
    table: np.ndarray  # a row for each
    stretches: np.ndarray  # the first k of each, and one past the last
    weights: np.ndarray  # n1·n2/N², in float32
    per_weights: np.ndarray
    ceilings: np.ndarray  # [k, bound]
    peaks: np.ndarray  # [stretch, weighted, (height, k)]
    bars: np.ndarray  # for each screen, the least of its statistics' maxima so far
    marks: np.ndarray  # a bit for each k and lane
    words: np.ndarray  # the same bits, 64 at a time


def make_screens(table: Sequence[tuple[int, ...]], setting: Setting) -> Screens:
    ends = sorted(set(itertools.chain(*((each[FIRST], each[LAST] + 1) for each in table))))
    n1, n2 = setting.size_before, setting.size_after
    weights = n1 * n2 / n1[-1] ** 2
    words = np.zeros(len(n1) * LANES // 64 + 1, np.uint64)
    bounds = CEILING + (TIERS if any(each[BOUND] > CEILING for each in table) else 1)
    return Screens(
        np.array(table, np.int64),
        np.array(ends, np.uint64),
        weights.astype(np.float32),
        (1 / np.clip(weights, 1e-30, None)).astype(np.float32),
        lane_array(len(n1), bounds, dtype=np.float32),
        lane_array(len(ends), 2, 2, dtype=np.float32),
        lane_array(len(table)),
        words.view(f"u{LANES // 8}"),
        words,
    )


@inline
def _covers(screens: Screens, number: int, stretch: int) -> bool:
    start = np.int64(screens.stretches[stretch])
    return screens.table[number, FIRST] <= start <= screens.table[number, LAST]


@inline
def find_peaks(screens: Screens) -> None:
    """Where the ceiling on the likelihood ratio is highest in each stretch."""
    ceilings, peaks = lanes(screens.ceilings), lanes(screens.peaks)
    for stretch in range(len(screens.stretches) - 1):
        start, stop = screens.stretches[stretch], screens.stretches[stretch + 1]
        plain = weighted = single(splat(-1.0))
        here = plain_at = weighted_at = single(splat(1.0 * start))
        for k in range(start, stop):
            value = ceilings[k, LRT_CEILING]
            value = fma(value, 0.0, value)  # an infinite ceiling says nothing, and becomes NaN
            plain_at, plain = where(value > plain, here, plain_at), maximum(plain, value)
            value *= screens.weights[k]
            weighted_at = where(value > weighted, here, weighted_at)
            weighted, here = maximum(weighted, value), here + 1.0
        peaks[stretch, 0, 0], peaks[stretch, 0, 1] = plain, plain_at
        peaks[stretch, 1, 0], peaks[stretch, 1, 1] = weighted, weighted_at


@inline
def _scout(screens: Screens, number: int) -> Lanes:
    """A steep λ peaks near the ends. Among infinite ceilings, the likelihood ratio decides."""
    ceilings, own = lanes(screens.ceilings), screens.table[number]
    height, here = single(splat(-1.0)), single(splat(1.0 * own[FIRST]))
    at, bound = here, np.uint64(own[BOUND])
    for k in range(np.uint64(own[FIRST]), np.uint64(own[LAST] + 1)):
        value = minimum(ceilings[k, bound], 1e20 * ceilings[k, LRT_CEILING])
        at, height, here = where(value > height, here, at), maximum(height, value), here + 1.0
    return double(at)


@inline
def peak_of(screens: Screens, number: int) -> Lanes:
    if screens.table[number, WEIGHTED] == SCOUT:
        return _scout(screens, number)
    height = at = single(splat(-2.0))
    for stretch in range(len(screens.stretches) - 1):
        if _covers(screens, number, stretch):
            own = lanes(screens.peaks)[stretch, screens.table[number, WEIGHTED]]
            height, at = maximum(height, own[0]), where(own[0] > height, own[1], at)
    return double(at)


@inline
def _least(screens: Screens, stretch: int, weighted: int, bound: int) -> Lanes:
    """Of the maxima so far; infinite only if no statistic has this screen here."""
    least = splat(np.inf)
    for number in range(len(screens.table)):
        same = screens.table[number, WEIGHTED] == weighted and screens.table[number, BOUND] == bound
        if same and _covers(screens, number, stretch):
            least = minimum(minimum(least, 1e300), lanes(screens.bars)[number])
    return least


@inline
def _bar(screens: Screens, stretch: int, weighted: int, bound: int) -> Lanes:
    least = _least(screens, stretch, weighted, bound)
    return single(where(least < np.inf, minimum(least, 1e38) * MARGIN, least))


@inline
def _mark_tier(screens: Screens, stretch: int, bound: int) -> None:
    ceilings, least = lanes(screens.ceilings), _least(screens, stretch, 0, bound)
    if any_lane(least < np.inf):
        # An infinite maximum yields only to a larger likelihood ratio.
        bar, rank = _bar(screens, stretch, 0, bound), single(least * (MARGIN / INFINITE_MARK) - 1.0)
        for k in range(screens.stretches[stretch], screens.stretches[stretch + 1]):
            passes = (ceilings[k, bound] > bar) & ~(ceilings[k, LRT_CEILING] < rank)
            screens.marks[k] |= mask_bits(passes)


@inline
def queue_contenders(screens: Screens, queue: np.ndarray) -> np.int64:
    """List as k·LANES + lane each candidate whose ceiling passes a bar, and return how many."""
    ceilings = lanes(screens.ceilings)
    for stretch in range(len(screens.stretches) - 1):
        lrt, weighted_lrt = (
            _bar(screens, stretch, 0, LRT_CEILING),
            _bar(screens, stretch, 1, LRT_CEILING),
        )
        other, weighted_other = (
            _bar(screens, stretch, 0, CEILING),
            _bar(screens, stretch, 1, CEILING),
        )
        for k in range(screens.stretches[stretch], screens.stretches[stretch + 1]):
            scale = screens.per_weights[k]
            screens.marks[k] = mask_bits(
                (ceilings[k, LRT_CEILING] > minimum(lrt, weighted_lrt * scale))
                | (ceilings[k, CEILING] > minimum(other, weighted_other * scale))
            )
        for bound in range(CEILING + 1, ceilings.shape[1]):
            _mark_tier(screens, stretch, bound)
    count = np.uint64(0)
    for i in range(len(screens.words)):
        word = screens.words[i]
        while word:
            queue[count] = np.uint64(64 * i) + trailing_zeros(word)
            word, count = word & (word - np.uint64(1)), count + np.uint64(1)
    return np.int64(count)
