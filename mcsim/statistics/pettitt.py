"""Pettitt's (1979) statistic: the CUSUM of the mid-ranks."""

import numpy as np

from mcsim.jit.compile import inline, kernel
from mcsim.jit.lanes import LANES, maximum, minimum, splat, where
from mcsim.jit.views import View, lanes
from mcsim.statistics.cusum import cusum_of
from mcsim.statistics.definition import Definition
from mcsim.statistics.sequences import Path, Sequences


@inline
def _sort(values: View, origins: View) -> None:
    """Batcher's merge exchange: its comparisons do not depend on the data, so lanes share them."""
    count, top = values.shape[0], 1
    while 2 * top < count:
        top *= 2
    bit = top
    while bit:
        span, offset, distance = top, 0, bit
        while distance:
            for start in range(offset, count - distance, 2 * bit):
                for i in range(start, min(start + bit, count - distance)):
                    j = i + distance
                    a, b, from_a, from_b = values[i], values[j], origins[i], origins[j]
                    values[i], values[j] = minimum(a, b), maximum(a, b)
                    origins[i], origins[j] = (
                        where(b < a, from_b, from_a),
                        where(b < a, from_a, from_b),
                    )
            span, offset, distance = span // 2, bit, span - bit
        bit //= 2


@kernel
def _rank_in_lanes(x: np.ndarray, ranks: np.ndarray, work: np.ndarray) -> None:
    count = x.shape[1]
    values, origins, middles = lanes(work[0]), lanes(work[1]), lanes(work[2])
    for group in range(len(x)):
        for k in range(count):
            values[k], origins[k] = lanes(x[group])[k], 1.0 * k
        _sort(values, origins)
        middles[0] = first = splat(1.0)  # the first rank of each run of ties, then the middle
        for i in range(1, count):
            middles[i] = first = where(values[i] == values[i - 1], first, i + 1.0)
        last = splat(1.0 * count)
        for i in range(count - 1, -1, -1):
            last = where(values[i] == values[min(i + 1, count - 1)], last, i + 1.0)
            middles[i] = 0.5 * (middles[i] + last)
            for lane in range(LANES):
                ranks[group, np.uint32(work[1, i, lane]), lane] = work[2, i, lane]


def _mid_ranks(sequences: Sequences) -> np.ndarray:
    x = sequences.observations
    ranks = sequences.buffer("ranks", x.shape[1])
    if sequences.in_lanes:
        _rank_in_lanes(x, ranks, sequences.scratch("sorting", 3, x.shape[1]))
        return ranks
    for row, own in zip(x, ranks, strict=True):
        _, run_of, ties = np.unique(row, return_inverse=True, return_counts=True)
        own[:] = (np.cumsum(ties) - (ties - 1) / 2)[run_of]
    return ranks


def _path(sequences: Sequences) -> Path:
    ranks = _mid_ranks(sequences)
    centred, count = sequences.centre("rank sums", ranks), ranks.shape[1]
    centred.variance[:] *= count / (count - 1)
    return cusum_of(sequences, centred)


PETTITT = Definition(
    "pettitt",
    "kiefer",
    trimmed=False,
    path=_path,
    ignores_family=True,
    title="Pettitt",
    about="the squared, scaled cumulative sum of the centred ranks (Pettitt 1979)",
)
