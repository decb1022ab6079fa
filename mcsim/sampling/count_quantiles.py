"""From standard normals to counts of the same rank.

A law's table holds the normal quantile of each cumulative probability, so a count is the number of
those below the normal. A guide, on an even grid of normals, says where to begin looking.
"""

import numpy as np
from scipy.special import ndtri

from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import to_real, to_word
from mcsim.jit.lanes import Lanes, any_lane, floor, maximum, minimum, where
from mcsim.jit.views import lanes, take
from mcsim.sampling import Sampler
from mcsim.sampling.laws import LOG_TAIL, CountLaws

MAX_VALUES = 10**7
# The normal quantile of the tails that are left out.
REACH = 9.25


def table_values(laws: CountLaws) -> int:
    low, high = laws.distinct()[0].support(LOG_TAIL)
    return int((high - low + 1).sum())


def count_quantiles(laws: CountLaws) -> Sampler:
    """Section k gets laws[k]."""
    distinct, place = laws.distinct()
    low, high = distinct.support(LOG_TAIL)
    sizes = high - low + 1
    probabilities, starts = distinct.probabilities(low, sizes)
    tails, guide = np.empty_like(probabilities), np.empty(len(probabilities), np.uint64)
    _smaller_tails(probabilities, starts, tails)
    thresholds = np.copysign(ndtri(np.abs(tails)), tails)
    _fill_guide(thresholds, starts, guide)
    sections = np.column_stack([starts[:-1], sizes, low])[place]
    return lambda key, first, out: _look_up(out, thresholds, guide, sections)


@kernel
def _smaller_tails(probabilities: np.ndarray, starts: np.ndarray, tails: np.ndarray) -> None:
    """P(X > x), or −P(X ≤ x) where that is smaller: a probability near 1 has lost its digits."""
    for law in range(len(starts) - 1):
        above = below = 0.0
        for i in range(starts[law + 1] - 1, starts[law] - 1, -1):
            tails[i] = above
            above += probabilities[i]
        for i in range(starts[law], starts[law + 1]):
            below += probabilities[i]
            if below < tails[i]:
                tails[i] = -below


@inline
def _cell(z: Lanes, cells: int) -> Lanes:
    return floor(minimum(maximum((z + REACH) * (cells / (2 * REACH)), 0.0), cells - 1.0))


@kernel
def _fill_guide(thresholds: np.ndarray, starts: np.ndarray, guide: np.ndarray) -> None:
    for law in range(len(starts) - 1):
        start, cells = starts[law], starts[law + 1] - starts[law]
        i = start
        for cell in range(cells):
            while _cell(thresholds[i], cells) < cell:
                i += 1
            guide[start + cell] = i


@kernel
def _look_up(
    out: np.ndarray, thresholds: np.ndarray, guide: np.ndarray, sections: np.ndarray
) -> None:
    for group in range(len(out)):
        data = lanes(out[group])
        for k in range(len(sections)):
            start, cells, low = sections[k, 0], sections[k, 1], sections[k, 2]
            z = data[k, 0]
            i = take(guide, to_word(_cell(z, cells)) + start)
            # A law's last threshold is infinite, which ends the search.
            beyond = take(thresholds, i) < z
            while any_lane(beyond):
                i = where(beyond, i + 1, i)
                beyond = take(thresholds, i) < z
            data[k, 0] = to_real(i + (low - start))
