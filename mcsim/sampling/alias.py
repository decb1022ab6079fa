"""Counts from alias tables: one random word and one look-up a draw.

A table has 2ᵇ entries. The low b bits of the word choose an entry, and the other bits decide
between that entry's own value and its alias. An entry holds its threshold and its alias in the
same two fields. Only tails of mass below 2⁻⁶⁴, which no word could express, are left out.
"""

import numpy as np

from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import to_real
from mcsim.jit.lanes import Lanes, count_ones, splat, where
from mcsim.jit.views import lanes, take
from mcsim.sampling import Sampler
from mcsim.sampling.laws import LOG_TAIL, CountLaws
from mcsim.sampling.streams import MAIN, next_word, open_streams

# Past this, 8 MB of tables, a condition is drawn by mcsim.sampling.counts.
MAX_ENTRIES = 2**20


def table_size(values: np.ndarray) -> np.ndarray:
    """The least power of two that holds so many values, and at least 2."""
    return np.int64(1) << np.frexp(np.maximum(values, 2) - 1)[1]


def build_tables(laws: CountLaws, low: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    probabilities, starts = laws.probabilities(low, sizes)
    entries = np.empty(starts[-1], np.uint64)
    _pair_off(probabilities, starts, np.empty(sizes.max(), np.int64), entries)
    return entries


def table_sampler(laws: CountLaws) -> Sampler | None:
    """Section k from laws[k]; None if the tables would be too large."""
    distinct, place = laws.distinct()
    if (distinct.odds == 1).all() and distinct.trials.max() <= 64:
        masks = np.array([2 ** int(n) - 1 for n in distinct.trials], np.uint64)[place]
        return lambda key, first, out: _toss_fair_coins(key, first, out, masks)
    low, high = distinct.support(LOG_TAIL)
    sizes = table_size(high - low + 1)
    if sizes.sum() > MAX_ENTRIES:
        return None
    entries = build_tables(distinct, low, sizes)
    sections = np.column_stack([np.cumsum(sizes) - sizes, sizes - 1, low])[place]
    return lambda key, first, out: _draw(key, first, out, entries, sections)


@inline
def look_up(entries: np.ndarray, start: Lanes, mask: int, word: Lanes) -> Lanes:
    own = word & mask
    entry = take(entries, start + own)
    return where((word | mask) < entry, own, entry & mask)


@kernel
def _draw(
    key: np.ndarray, first: int, out: np.ndarray, entries: np.ndarray, sections: np.ndarray
) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(sections)):
            start, mask, low = sections[k, 0], sections[k, 1], sections[k, 2]
            word, stream = next_word(stream)
            data[k, 0] = to_real(look_up(entries, splat(start), mask, word) + low)


@kernel
def _toss_fair_coins(key: np.ndarray, first: int, out: np.ndarray, masks: np.ndarray) -> None:
    """At θ = 1/2 each random bit is a trial, and no table is needed."""
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(masks)):
            word, stream = next_word(stream)
            data[k, 0] = to_real(count_ones(word & masks[k]))


@kernel
def _pair_off(
    probabilities: np.ndarray, starts: np.ndarray, stacks: np.ndarray, entries: np.ndarray
) -> None:
    """Vose's construction. Light values fill `stacks` from the front, heavy from the back."""
    for law in range(len(starts) - 1):
        weight = probabilities[starts[law] : starts[law + 1]]
        table = entries[starts[law] : starts[law + 1]]
        size = len(table)
        lights, heavies = 0, size
        for value in range(size):
            weight[value] *= size
            table[value] = value
            if weight[value] < 1:
                stacks[lights] = value
                lights += 1
            else:
                heavies -= 1
                stacks[heavies] = value
        while lights > 0 and heavies < size:
            light, heavy = stacks[lights - 1], stacks[heavies]
            threshold = np.uint64(weight[light] * 2.0**64) & ~np.uint64(size - 1)
            table[light] = threshold | np.uint64(heavy)
            weight[heavy] = (weight[heavy] - 1) + weight[light]
            if weight[heavy] < 1:
                stacks[lights - 1] = heavy
                heavies += 1
            else:
                lights -= 1
