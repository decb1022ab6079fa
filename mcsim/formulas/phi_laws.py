"""φ-divergences between the laws of each family: by a fast route where that holds, else quadrature.

Which route a pair of laws takes depends on that pair alone.
"""

import functools
from collections.abc import Callable

import numpy as np

from mcsim.formulas import quadrature
from mcsim.formulas.phi import Phi
from mcsim.formulas.phi_mixtures import poisson_sum, scales_sum
from mcsim.formulas.phi_table import Table


def _completed(
    result: np.ndarray, slow: Callable[..., np.ndarray], *rows: np.ndarray
) -> np.ndarray:
    if (rest := np.isnan(result)).any():
        result[rest] = slow(*(each[rest] for each in rows))
    return result


def poisson_divergence(phi: Phi, rate0: np.ndarray, rate1: np.ndarray) -> np.ndarray:
    def slow(rate0: np.ndarray, rate1: np.ndarray) -> np.ndarray:
        # With a rate of 0 only two outcomes differ: no event, and some.
        result = phi.cell(np.exp(-rate0), np.exp(-rate1))
        result += phi.cell(-np.expm1(-rate0), -np.expm1(-rate1))
        inside = (rate0 > 0) & (rate1 > 0)
        result[inside] = quadrature.poisson_divergence(phi, rate0[inside], rate1[inside])
        return result

    fast = np.where((rate0 > 0) & (rate1 > 0), poisson_sum(phi, rate0, rate1), np.nan)
    return _completed(fast, slow, rate0, rate1)


@functools.lru_cache(64)
def _table(phi: Phi, shape: float | None) -> Table:
    """Over the log of the ratio of gamma means or, with no shape, the distance of normal ones."""
    phi.check_integrable()
    unit = max(shape or 1, 1) ** -0.5
    return Table(width=unit / (128 if len(phi.kinks) else 8), reach=32 * unit)


def gamma_divergence(phi: Phi, ratio: np.ndarray, shape: float) -> np.ndarray:
    """Between gamma laws of one shape whose means are in this ratio."""

    def slow(ratio: np.ndarray) -> np.ndarray:
        return quadrature.gamma_divergence(phi, ratio, shape)

    def summed(ratio: np.ndarray) -> np.ndarray:
        fast = scales_sum(phi, np.zeros((len(ratio), 1)), ratio[:, None], shape)
        return _completed(fast, slow, ratio)

    return _completed(_table(phi, shape)(lambda x: slow(np.exp(x)), np.log(ratio)), summed, ratio)


def normal_divergence(phi: Phi, shift: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Of N(shift, diag(ratio)) from N(0, I); a row for each pair, a column for each axis."""
    slow = functools.partial(quadrature.normal_divergence, phi)
    return _completed(scales_sum(phi, shift, ratio, 0.5), slow, shift, ratio)


def shift_divergence(phi: Phi, distance: np.ndarray) -> np.ndarray:
    """Between normal laws of one covariance, whose means are at this Mahalanobis distance."""

    def by(route: Callable[..., np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        return lambda shift: route(phi, shift[:, None], np.ones((len(shift), 1)))

    fast = _table(phi, None)(by(quadrature.normal_divergence), distance)
    fast[distance == np.inf] = phi.disjoint
    return _completed(fast, by(normal_divergence), distance)
