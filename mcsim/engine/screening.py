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
from mcsim.jit.compile import inline
from mcsim.jit.lanes import (
    LANES,
    Lanes,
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

# Covers the rounding of float32 ceilings.
MARGIN = 1 - 1e-4


class Screens(NamedTuple):
    table: np.ndarray  # a row for each
    stretches: np.ndarray  # the first k of each, and one past the last
    weights: np.ndarray  # n1·n2/N², in float32
    ceilings: np.ndarray  # [k, bound]
    peaks: np.ndarray  # [stretch, weighted, (height, k)]
    bars: np.ndarray  # for each screen, the least of its statistics' maxima so far
    marks: np.ndarray  # a bit for each k and lane
    words: np.ndarray  # the same bits, 64 at a time


def make_screens(table: Sequence[tuple[int, ...]], setting: Setting) -> Screens:
    ends = sorted(set(itertools.chain(*((each[FIRST], each[LAST] + 1) for each in table))))
    n1, n2 = setting.size_before, setting.size_after
    words = np.zeros(len(n1) * LANES // 64 + 1, np.uint64)
    return Screens(
        np.array(table, np.int64),
        np.array(ends, np.uint64),
        (n1 * n2 / n1[-1] ** 2).astype(np.float32),
        lane_array(len(n1), 2, dtype=np.float32),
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
def peak_of(screens: Screens, number: int) -> Lanes:
    height = at = single(splat(-2.0))
    for stretch in range(len(screens.stretches) - 1):
        if _covers(screens, number, stretch):
            own = lanes(screens.peaks)[stretch, screens.table[number, WEIGHTED]]
            height, at = maximum(height, own[0]), where(own[0] > height, own[1], at)
    return double(at)


@inline
def _bar(screens: Screens, stretch: int, weighted: int, bound: int) -> Lanes:
    least, used = splat(1e38), False
    for number in range(len(screens.table)):
        same = screens.table[number, WEIGHTED] == weighted and screens.table[number, BOUND] == bound
        if same and _covers(screens, number, stretch):
            least, used = minimum(least, lanes(screens.bars)[number]), True
    return single(least * MARGIN if used else splat(np.inf))


@inline
def queue_contenders(screens: Screens, queue: np.ndarray) -> int:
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
            a, b, weight = ceilings[k, LRT_CEILING], ceilings[k, CEILING], screens.weights[k]
            passes = (a > lrt) | (b > other)
            screens.marks[k] = mask_bits(
                passes | (a * weight > weighted_lrt) | (b * weight > weighted_other)
            )
    count = np.uint64(0)
    for i in range(len(screens.words)):
        word = screens.words[i]
        while word:
            queue[count] = np.uint64(64 * i) + trailing_zeros(word)
            word, count = word & (word - np.uint64(1)), count + np.uint64(1)
    return np.int64(count)
