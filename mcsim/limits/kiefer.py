"""The limit law of the modified likelihood ratio."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcsim.limits.base import PositiveLaw, read_dim
from mcsim.values import at


@dataclass(frozen=True)
class Kiefer(PositiveLaw):
    """The supremum of |B(t)|² for a Brownian bridge in `dim` axes.

    >>> round(Kiefer(dim=1).isf(0.05), 4)
    1.8444
    """

    dim: int = 1

    def __post_init__(self) -> None:
        with at("dim"):
            object.__setattr__(self, "dim", read_dim(self.dim))

    def _typical(self) -> float:
        return self.dim / 4 + 0.4 * math.sqrt(self.dim)

    def _cdf(self, x: float) -> float:
        return self._series(x) if 0 < x <= self._typical() else super()._cdf(x)

    def _log_sf(self, x: float) -> float:
        return math.log1p(-self._series(x)) if x <= self._typical() else self._log_tail(x)

    def _series(self, x: float) -> float:
        """The cdf by Kiefer's (1959) series over the zeros of a Bessel function."""
        order = self.dim / 2 - 1
        zeros = _bessel_zeros(order)
        front = (1 - order) * math.log(2) - math.lgamma(order + 1) - (order + 1) * math.log(x)
        terms = 2 * order * np.log(zeros) - 2 * np.log(np.abs(special.jv(order + 1, zeros)))
        return float(np.exp(front + terms - zeros**2 / (2 * x)).sum())

    def _log_tail(self, x: float) -> float:
        """Reach the sphere of radius √x, then return to the origin.

        With s = √(2q), the Laplace transform in time is 2s^(2ν)·K_ν(s√x)/(2^ν·Γ(ν+1)·I_ν(s√x)).
        It is inverted from its saddle point q = 2(x − ν), on a path where it only falls, so
        nothing cancels. A saddle below 0 lies on the branch cut, which adds a gamma integral.
        """
        order = self.dim / 2 - 1
        reach = 8 * math.sqrt(x)
        while reach**2 / (2 * x) - order * math.log1p((reach / (2 * x)) ** 2) < 45:
            reach *= 1.2
        nodes, weights = _gauss_legendre()
        root = 2 * x - order + 0.5j * reach * (nodes + 1)
        q = (root**2 - order**2) / (2 * x)
        logs = q + order * np.log(q) + _log_k_over_i(order, np.sqrt(2 * q * x))
        peak = logs.real.max()
        integral = (weights * root * np.exp(logs - peak)).real.sum() * reach / (math.pi * x)
        off_cut = peak + math.log(integral) - math.lgamma(order + 1)
        on_cut = special.gammainc(order + 1, 2 * (order - x)) if x < order else 0
        return np.logaddexp(off_cut, math.log(on_cut)) if on_cut else off_cut


@functools.cache
def _gauss_legendre() -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(80)


def _log_k_over_i(order: float, z: np.ndarray) -> np.ndarray:
    """log(K_ν/I_ν) through recurrences for ratios, since the functions themselves overflow."""
    base = -(order % 1)
    log_k = np.log(special.kve(base, z)) - z
    k_ratio = special.kve(base + 1, z) / special.kve(base, z)
    for n in np.arange(base + 1, order + 0.5):
        log_k += np.log(k_ratio)
        k_ratio = 1 / k_ratio + 2 * n / z
    i_ratio = np.zeros_like(z)
    for n in order + np.arange(int(np.abs(z).max()) + 40, 0, -1):
        i_ratio = 1 / (i_ratio + 2 * n / z)
    return 2 * log_k + np.log(z * (k_ratio + i_ratio))  # by the Wronskian


@functools.cache
def _bessel_zeros(order: float) -> np.ndarray:
    """The zeros of J_ν that matter up to the body of the law, bisected on a grid."""
    grid = np.arange(max(order, 0.5), order + 12 * math.sqrt(order + 1) + 30, 1.0)
    signs = np.sign(special.jv(order, grid))
    crossing = np.flatnonzero(signs[:-1] != signs[1:])
    zeros = grid[crossing] + 0.5
    for halving in range(2, 55):
        zeros += 0.5**halving * signs[crossing] * np.sign(special.jv(order, zeros))
    return zeros
