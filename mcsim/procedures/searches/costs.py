"""The cost of a segment: −2 log likelihood at its own estimate, less terms that no split changes.

Five kinds serve every family. Each is read from a table of running sums, for LANES segments that
share one end. A sum is kept as a coarse part, whose differences are exact, and a remainder. That
doubles the digits, so a segment's spread is right however far its level is from the others'.
"""

from typing import NamedTuple

import numpy as np

from mcsim.formulas.gaussian import scatter_column
from mcsim.formulas.matrices import factorise
from mcsim.jit.compile import inline, subroutine
from mcsim.jit.elementary import (
    difference_of_products,
    log,
    log_and_deviances,
    log_and_gap,
    to_real,
)
from mcsim.jit.lanes import Lanes, fma, lane_numbers, splat, where
from mcsim.jit.views import lanes, load_run

LEVELS, LINES, COUNTS, SCALES, SPREADS = range(5)
# Factors that are no column of a sequence.
_ONE, _TIME = -1, -2
# A scatter below this share of the whole sequence's is the rounding of the table.
RESOLUTION = 1e-26


class Cost(NamedTuple):
    kind: int
    width: int  # variables, or for COUNTS the cells, after which comes a column of sizes
    factors: np.ndarray  # each sum of the table is of the product of two columns
    fewest: int  # sections with which a cost is finite
    weight: float  # for SCALES, twice the shape


def make_cost(kind: int, width: int = 1, weight: float = 1.0) -> Cost:
    factors = [(i, _ONE) for i in range(width + (kind == COUNTS))]
    if kind in (LEVELS, LINES):
        factors += [(i, i) for i in range(width)]
    if kind == LINES:
        factors += [(_TIME, _ONE), (_TIME, 0)]
    if kind == SPREADS:
        factors += [(i, j) for i in range(width) for j in range(i + 1)]
    fewest = width + 1 if kind == SPREADS else 1
    return Cost(kind, width, np.array(factors, np.int64), fewest, float(weight))


@inline
def _factor(sequence: np.ndarray, k: int, column: int) -> float:
    return sequence[k, column] if column >= 0 else 1.0 if column == _ONE else float(k)


@subroutine
def tabulate(sequence: np.ndarray, factors: np.ndarray, table: np.ndarray) -> None:
    """table[c, :, k] is the coarse part and the remainder of sum c over sequence[:k]."""
    for c in range(len(factors)):
        i, j, shift = factors[c, 0], factors[c, 1], 0.0
        for k in range(len(sequence)):
            shift += 4 * abs(_factor(sequence, k, i) * _factor(sequence, k, j))
        coarse = remainder = 0.0
        for k in range(len(sequence)):
            a, b = _factor(sequence, k, i), _factor(sequence, k, j)
            rounded = (a * b + shift) - shift
            coarse, remainder = coarse + rounded, remainder + fma(a, b, -rounded)
            table[c, 0, k + 1], table[c, 1, k + 1] = coarse, remainder


# Segments run between the boundary `fixed` and the LANES boundaries from `run` on. `sign` is 1 if
# those are their stops, and −1 if they are their starts.
Span = tuple[int, int, float]


@inline
def _parts(table: np.ndarray, c: int, span: Span) -> tuple[Lanes, Lanes]:
    fixed, run, sign = np.uint64(span[0]), span[1], span[2]
    coarse, remainder = table[np.uint64(c), 0], table[np.uint64(c), 1]
    return (
        (load_run(coarse, run) - coarse[fixed]) * sign,
        (load_run(remainder, run) - remainder[fixed]) * sign,
    )


@inline
def _sum(table: np.ndarray, c: int, span: Span) -> Lanes:
    coarse, remainder = _parts(table, c, span)
    return coarse + remainder


@inline
def _scatter(table: np.ndarray, x: int, y: int, product: int, span: Span, n: Lanes) -> Lanes:
    """n·Σxy − Σx·Σy."""
    (a, da), (b, db) = _parts(table, x, span), _parts(table, y, span)
    q, dq = _parts(table, product, span)
    return difference_of_products(n, q, a, b) + (n * dq - a * db - da * (b + db))


@inline
def _likelihood_cost(
    cost: Cost, table: np.ndarray, length: int, span: Span, n: Lanes, work: np.ndarray
) -> Lanes:
    width, total = cost.width, splat(0.0)
    if cost.kind == SCALES:
        mean = _sum(table, 0, span) / n
        return where(mean > 0.0, -cost.weight * n * log_and_gap(mean, mean - 1.0)[1], -np.inf)
    if cost.kind == COUNTS:
        # Measured against the whole sequence's rates, which keeps large counts from cancelling.
        share = _sum(table, width, span) * (1 / table[width, 0, length])
        for cell in range(width):
            count, expected = _sum(table, cell, span), share * table[cell, 0, length]
            deviance = log_and_deviances(count, expected, count - expected)[1]
            total -= where(expected > 0.0, 2.0 * deviance, 0.0)
        return total
    cov, per_square, varies = lanes(work), 1.0 / (n * n), n >= cost.fewest
    for i in range(width):
        for j in range(i + 1):
            cov[i, j] = _scatter(table, i, j, scatter_column(width, i, j), span, n) * per_square
        varies = varies & (cov[i, i] * n > RESOLUTION * length)
    varies = varies & factorise(cov, width)
    for i in range(width):
        total -= log(cov[i, i])
    return where(varies, n * total, -np.inf)


@inline
def lengths(span: Span) -> Lanes:
    return (to_real(lane_numbers()) + float(span[1] - span[0])) * span[2]


@inline
def segment_costs(
    cost: Cost, table: np.ndarray, length: int, span: Span, work: np.ndarray
) -> Lanes:
    """−∞ where the likelihood has no bound, as with a variance of 0."""
    n = lengths(span)
    if cost.kind > LINES:
        return _likelihood_cost(cost, table, length, span, n, work)
    squares = _scatter(table, 0, 0, cost.width, span, n)
    if cost.kind == LINES:
        tilt, spread = _scatter(table, 0, 2, 3, span, n), n * (n * n - 1.0) * (1 / 12)
        return where(n > 2.0, (squares * spread * n - tilt * tilt) / (spread * n * n), 0.0)
    for i in range(1, cost.width):
        squares += _scatter(table, i, i, cost.width + i, span, n)
    return squares / n
