"""Statistics of small counts, tabulated by the total, k, and the sum up to k.

A row holds keys for all the statistics, ordered so that the largest of each key along a sequence
gives that statistic's maximum, or its place. The values come from the usual kernel, to the bit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from mcsim.engine.maxima import MaximaFinder
from mcsim.engine.paths import Maxima
from mcsim.engine.screening import INFINITE_MARK
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import TIE

# A key for a place ends in so many bits that fall as k rises, so that a tie goes to the first k.
PLACE_BITS = 10
LONGEST = 2**PLACE_BITS - 1
# Keys are whole numbers, compared as the bits of float32. From here on those are normal numbers.
LEAST_KEY = 2**23
# Columns of `LookupTable.statistics`: its row in the output, and the number of its pair of keys,
# for value and place. If it skips infinite values, the next pair begins with 1 for those.
OUT, PAIR, SKIPS = range(3)
# A window is this much wider than the sequences that it was made from.
_MARGIN = 0.1


class Window(NamedTuple):
    """The sums that a table covers. At k they are told from ⌊total·N1/N⌋, and so vary least."""

    least_total: float
    totals: float
    shares: np.ndarray  # N1/N at k = 1..K − 1
    least: np.ndarray
    widths: np.ndarray

    @classmethod
    def around(cls, data: np.ndarray, setting: Setting) -> Self:
        sums, shares = data[:, :, 0].cumsum(axis=1), setting.size_before / setting.size_before[-1]
        gaps = sums[:, :-1] - np.floor(sums[:, -1:] * shares[1:-1, None])
        return cls(*_padded(sums[:, -1], None), shares[1:-1], *_padded(gaps, (0, 2)))

    @property
    def rows(self) -> float:
        return self.totals * self.widths.sum()


def _padded(values: np.ndarray, axis: tuple[int, ...] | None) -> tuple[Any, Any]:
    """The first of a run of whole numbers that holds them all, and its length."""
    low, spread = values.min(axis), np.ptp(values, axis)
    margin = np.ceil(_MARGIN * spread)
    return np.floor(low - margin), np.ceil(spread) + 2 * margin + 1


class LookupTable(NamedTuple):
    keys: np.ndarray  # [plane, row, key]
    values: np.ndarray  # [statistic, its key for a value − LEAST_KEY]
    statistics: np.ndarray


def count_planes(statistics: Mapping[int, Statistic]) -> int:
    return -(-sum(2 + 2 * (each.boundary == "skip") for each in statistics.values()) // LANES)


def make_table(
    family: Family, setting: Setting, statistics: Mapping[int, Statistic], window: Window
) -> LookupTable:
    splits = _evaluate(family, setting, [*statistics.values()], window)
    # Rows go by total, then by k, then by sum, so that one sequence's rows lie together.
    found = Maxima(*(np.concatenate(each, axis=2) for each in zip(*splits, strict=True)))
    k = np.tile(np.repeat(range(1, setting.length), window.widths.astype(int)), int(window.totals))
    values, has_value, infinite = (each.reshape(len(each), -1) for each in found)
    keys = lane_array(count_planes(statistics), len(k), dtype=np.uint32)
    keys[:], pair = LEAST_KEY, 0
    decoded, described = np.zeros((len(statistics), len(k) + 1)), []
    for s, (row, each) in enumerate(statistics.items()):
        candidates, skips = each.candidates(setting), each.boundary == "skip"
        is_candidate = (k >= candidates.start) & (k < candidates.stop)
        kept = np.flatnonzero(is_candidate & (has_value[s] > 0))
        ranks, classes = _rank(values[s, kept], values[-1, kept])
        decoded[s, ranks] = values[s, kept]
        _put(keys, 2 * pair, kept, ranks)
        _put(keys, 2 * pair + 1, kept, classes << PLACE_BITS | LONGEST + 1 - k[kept])
        if skips:
            _put(keys, 2 * pair + 2, np.flatnonzero(infinite[s] & is_candidate), 1)
        described.append((row, pair, skips))
        pair += 1 + skips
    return LookupTable(keys.view(np.float32), decoded, np.array(described, np.uint64))


def _put(keys: np.ndarray, number: int, rows: np.ndarray, own: np.ndarray | int) -> None:
    keys[number // LANES, rows, number % LANES] = LEAST_KEY + own


def _evaluate(
    family: Family, setting: Setting, statistics: list[Statistic], window: Window
) -> Iterator[Maxima]:
    """For each k, [statistic, total, sum]. A split is a sequence pooled into two sections.

    Last comes the likelihood ratio, which ranks infinite values.
    """
    wanted = [*statistics, Statistic.of(STATISTICS["lrt"])]
    at_one = {row: replace(each, only_at=1) for row, each in enumerate(wanted)}
    totals = window.least_total + np.arange(window.totals)[:, None]
    for k, share, least, width in zip(range(1, setting.length), *window[2:], strict=True):
        left = np.floor(totals * share) + least + np.arange(width)
        data = lane_array(-(-left.size // LANES), 2, 1)
        for side, sums in enumerate((left, totals - left)):
            data[:, side, 0] = np.resize(sums, (len(data), LANES))
        out = Maxima.blank(len(wanted), left.size)
        pooled = replace(setting, sizes=np.array([setting.size_before[k], setting.size_after[k]]))
        MaximaFinder(family, pooled, at_one)(data, out, 0, left.size, None)
        yield Maxima(*(each[:, : left.size].reshape(-1, *left.shape) for each in out))


def _rank(values: np.ndarray, ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From 1: among distinct values, and among classes of ties. Marks are as in the kernel."""
    marked = np.where(values == np.inf, INFINITE_MARK, values)
    marked *= np.where(values >= LARGEST, 1 + ratios, 1)
    distinct, ranks = np.unique(marked, return_inverse=True)
    classes = np.cumsum(np.r_[True, distinct[1:] > distinct[:-1] * (1 + TIE)])
    return ranks + 1, classes[ranks]
