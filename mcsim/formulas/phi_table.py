"""A costly function that vanishes like x² at 0, as polynomials on pieces of the line.

Each piece is fitted and checked on its own when first needed, so what a table gives at x does not
depend on what it was asked before.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from mcsim.jit.compile import kernel

ArrayFunction = Callable[[np.ndarray], np.ndarray]

_TERMS = 10
# The fit goes through the nodes, and is checked between them and at the ends of the piece.
_NODES, _CHECKS = chebpts1(_TERMS), np.r_[-1, chebpts1(_TERMS + 2), 1]
_AT_NODES, _AT_CHECKS = (np.vander(each, _TERMS) for each in (_NODES, _CHECKS))
_PLACES = np.r_[_NODES, _CHECKS] / 2
_TOLERANCE = 1e-11
_MOST_KINKS = 16


def _interpolate(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From values at _PLACES, along the first axis: the polynomial and its relative error."""
    piece = np.linalg.solve(_AT_NODES, values[:_TERMS])
    return piece, np.abs(_AT_CHECKS @ piece / values[_TERMS:] - 1).max(axis=0)


@kernel
def _look_up(pieces: np.ndarray, per_width: float, x: np.ndarray, out: np.ndarray) -> None:
    reach = len(pieces) // 2
    for i in range(len(x)):
        place = x[i] * per_width
        middle, value = np.rint(place), np.nan
        if abs(middle) <= reach:
            piece, u = pieces[np.uint64(middle + reach)], 2 * (place - middle)
            value = piece[0]
            for term in range(1, _TERMS):
                value = value * u + piece[term]
        out[i] = value * x[i] * x[i]


class Table:
    """Threads may share one: its pieces are replaced whole, never changed."""

    def __init__(self, width: float, reach: float) -> None:
        self._width, self._reach = width, round(reach / width)
        count = 2 * self._reach + 1
        self._state = np.full((count, _TERMS), np.nan), np.zeros(count, bool)

    def __call__(self, function: ArrayFunction, x: np.ndarray) -> np.ndarray:
        """The function at x; NaN beyond the reach, and on pieces that failed their check."""
        (pieces, tried), result = self._state, np.empty(len(x))
        _look_up(pieces, 1 / self._width, x, result)
        if not (missing := np.isnan(result)).any():
            return result
        middles = np.rint(x[missing] * (1 / self._width))
        wanted = middles[np.abs(middles) <= self._reach].astype(int) + self._reach
        if len(wanted := np.unique(wanted[~tried[wanted]])):
            pieces, tried = pieces.copy(), tried.copy()
            pieces[wanted] = [self._fit(function, each - self._reach) for each in wanted]
            tried[wanted] = True
            self._state = pieces, tried
            _look_up(pieces, 1 / self._width, x, result)
        return result

    def _fit(self, function: ArrayFunction, middle: int) -> np.ndarray:
        x = (middle + _PLACES) * self._width
        with np.errstate(all="ignore"):
            piece, error = _interpolate(function(x) / (x * x))
        return piece if error < _TOLERANCE else np.full(_TERMS, np.nan)


def find_kinks(function: ArrayFunction, low: float, high: float) -> np.ndarray:
    """Where a positive function is not smooth, by halving the pieces that no polynomial fits.

    None are reported if there are very many, or if rounding makes it look so.
    """
    # Pieces that end at a round number could miss a kink just there.
    ends, width = np.linspace(low, high, round(5 * (high - low)) + 1, retstep=True)
    middles, kinks = ends[1:-1] + width / np.pi, []
    for depth in range(40):
        x = middles + _PLACES[:, None] * width
        rough = _interpolate(function(x.ravel()).reshape(x.shape) / (x * x))[1] > 10 * _TOLERANCE
        if depth > 2:
            settled = ~rough.reshape(-1, 2).any(axis=1)
            kinks += middles.reshape(-1, 2).mean(axis=1)[settled].tolist()
        if rough.sum() + len(kinks) > _MOST_KINKS:
            return np.zeros(0)
        if not rough.any():
            break
        middles, width = (middles[rough, None] + [-width / 4, width / 4]).ravel(), width / 2
    return np.sort(kinks)
