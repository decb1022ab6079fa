"""ψ in terms of powers of t, whose integrals every family has in closed form.

A divergence is linear in ψ. So an inequality or an identity between ψ and a sum of powers, which
is checked here for all t, holds between the divergences too, for any two laws.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from mcsim.formulas.phi import Phi

# The values of log t at which fits are checked. Far out, ψ is itself a sum of powers. But normal
# laws far apart have their mass there, and a multiple of log t takes long to outgrow a constant.
_POSITIVE = np.r_[
    np.geomspace(5e-4, 2, 320, endpoint=False),
    np.arange(2, 60, 0.05),
    np.geomspace(60, 1e3, 80, endpoint=False),
    np.geomspace(1e3, 1e11, 160),
]
_GRID = np.r_[-_POSITIVE[::-1], _POSITIVE]
# An exponent this far off the real axis gives the derivative there, t^s·log t, as imaginary part.
_NUDGE = 1e-20j

_INNER_POWERS = 7
_LARGEST_COEFFICIENT = 1e4

_MIXTURE_TOLERANCE = 1e-10


def _over_psi(phi: Phi, exponents: np.ndarray, x: np.ndarray) -> np.ndarray:
    """tˢ − 1 − s·(t − 1) over ψ(t), with a row for each x = log t and a column for each s."""
    result = np.empty((len(x), len(exponents)), complex)
    near, log_psi, x, s = np.abs(x) < 1, phi.log_psi(x)[:, None], x[:, None], exponents
    result[near] = (np.expm1(s * x[near]) - s * np.expm1(x[near])) * np.exp(-log_psi[near])
    x, log_psi = x[~near], log_psi[~near]
    result[~near] = np.exp(s * x - log_psi) - s * np.exp(x - log_psi) + (s - 1) * np.exp(-log_psi)
    return result


def _powers_over_psi(phi: Phi, lambdas: np.ndarray, x: np.ndarray) -> np.ndarray:
    """As `_over_psi`, for the ψ of these power divergences."""
    s = lambdas + 1 + _NUDGE
    return (_over_psi(phi, s, x) / (s * (s - 1))).real


def _exponents_between(phi: Phi, count: int) -> np.ndarray:
    """Chebyshev points between the powers that ψ outgrows at neither end."""
    low, high = min(phi.tilts), max(phi.tilts)
    return low + (high - low) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def _tail_exponents(phi: Phi) -> list[float]:
    """Those of the tails that are not a constant or a multiple of t, to within rounding."""
    lower, upper = phi.tail_exponents
    return [lower] * (lower < 1) + [upper] * (upper > 0)


class Sandwich(NamedTuple):
    """Σ lower·D_λ ≤ D_φ ≤ Σ upper·D_λ over `lambdas`.

    More coarsely, D_φ is at most `factor` times the largest D_λ over `ceiling_lambdas`.
    """

    lambdas: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    ceiling_lambdas: np.ndarray
    factor: float


def _minimise(cost: np.ndarray, rows: np.ndarray, floor: float, start: np.ndarray) -> np.ndarray:
    """Nearly the least cost·c with rows·c ≥ floor, by Dikin's steps from a point inside.

    Importing scipy.optimize for this would take longer than a whole small study.
    """
    box, point = np.r_[np.eye(len(cost)), -np.eye(len(cost))], start
    floors = np.r_[np.full(len(rows), floor), np.full(len(box), -_LARGEST_COEFFICIENT)]
    rows = np.r_[rows, box]
    for _ in range(30):
        slack = rows @ point - floors
        if slack.min() < 1e-9:
            break
        scaled = rows / slack[:, None]
        inverse = np.linalg.inv(np.linalg.qr(scaled, mode="r"))
        step = inverse @ (inverse.T @ cost)
        point = point - 0.6 * step / (scaled @ step).max()
    return point


def _range_of(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The extremes of columns over the grid. Second differences cover what lies between points."""
    bend, inner = np.abs(np.diff(ratios, 2, axis=0)), ratios[1:-1]
    low, high = np.maximum(inner - bend, inner / 2), inner + bend
    return low.min(axis=0) * (1 - 1e-4), high.max(axis=0) * (1 + 1e-4)


def _ceiling(phi: Phi, lambdas: np.ndarray, scale: float) -> tuple[np.ndarray, float]:
    """Two λ, and the multiple of a mean of their divergences that is above D_φ.

    Wider λ need a smaller multiple, but a family's ceiling on them is looser.
    """
    wider = [(lambdas[0] - by, lambdas[-1] + by) for by in (0.5, 1, 2, 4, 8)]
    pairs = np.array([*itertools.combinations_with_replacement(lambdas, 2), *wider])
    distinct, index = np.unique(pairs, return_inverse=True)
    ratios = np.nan_to_num(_powers_over_psi(phi, distinct, _GRID), nan=1e9).clip(0, 1e9)
    means = ratios[:, index.reshape(-1, 2)].mean(axis=2)
    factors = 1 / _range_of(means)[0]
    best = np.argmin(factors * (1 + scale * np.abs(pairs + 0.5).max(axis=1) / 3))
    return np.unique(pairs[best]), float(factors[best])


@functools.lru_cache(256)
def sandwich(phi: Phi, scale: float) -> Sandwich | None:
    """Bounds that always hold, and are tightest where |log t| is about `scale`."""
    if phi.outgrows_powers:
        return None
    tails = _tail_exponents(phi)
    with np.errstate(all="ignore"):
        lambdas = np.unique(tails or [0.5]) - 1
        ratios = _powers_over_psi(phi, lambdas, _GRID)
        if not np.isfinite(ratios).all():
            return None
        upper = lower = np.linalg.lstsq(ratios, np.ones(len(_GRID)))[0]
        if np.abs(ratios @ upper - 1).max() > 1e-4:
            lambdas = np.unique([*tails, *_exponents_between(phi, _INNER_POWERS)]) - 1
            ratios = _powers_over_psi(phi, lambdas, _GRID)
            if not np.isfinite(ratios).all():
                return None
            units = 1 / ratios.max(axis=0)
            rows, u = (ratios * units)[::4], _GRID[::4] / scale
            cost = (u * u / (4 + u * u) ** 4 * np.gradient(u)) @ rows
            start = np.full(len(lambdas), 2 / rows.sum(axis=1).min())
            upper = _minimise(cost, rows, 1, start) * units
            lower = _minimise(-cost, -rows, -1, 0 * start) * units
        least, most = _range_of(ratios @ upper)[0], _range_of(ratios @ lower)[1]
        ceiling = _ceiling(phi, lambdas, scale)
        if not (least > 0.01 and most > 0.01 and ceiling[1] < 1e6):
            return None
        return Sandwich(lambdas, lower / most, upper / least, *ceiling)


class Mixture(NamedTuple):
    """ψ(t) is the real part of Σ coefficient·(tˢ − 1 − s·(t − 1)) over complex exponents s."""

    exponents: np.ndarray
    coefficients: np.ndarray


def _fit_mixture(phi: Phi, real: np.ndarray, waves: np.ndarray) -> Mixture | None:
    exponents = np.r_[real + _NUDGE, waves]
    # Divided by s·(s − 1), each term is a power divergence, and all are alike near t = 1.
    units = 1 / (exponents * (exponents - 1))
    # Beyond this, every term but those of the tails has died out.
    x = _GRID[np.abs(_GRID) < 1e5 / np.ptp(phi.tilts)]
    terms = _over_psi(phi, exponents, x) * units
    columns = np.c_[terms.real, terms.imag[:, len(real) :]]
    if not np.isfinite(columns).all():
        return None
    # The penalty keeps the coefficients small, and so their sum from cancelling.
    rows = np.r_[columns[::3], 1e-12 * np.eye(columns.shape[1])]
    targets = np.arange(len(rows)) < len(columns[::3])
    triangle = np.asarray(np.linalg.qr(np.c_[rows, targets], mode="r"))
    solution = np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1])
    if not np.abs(columns @ solution - 1).max() < _MIXTURE_TOLERANCE:
        return None
    coefficients = solution[: len(exponents)].astype(complex)
    coefficients.imag[len(real) :] = -solution[len(exponents) :]
    return Mixture(exponents, coefficients * units)


@functools.lru_cache(64)
def mixture(phi: Phi) -> Mixture | None:
    """The shortest that is right for all t. A ψ with a kink, say, has none.

    On the line Re s = 1/2 every family's integral is finite, and the sum is a Fourier series.
    """
    phi.check_integrable()
    tails = np.unique(_tail_exponents(phi))
    simple = np.arange(np.ceil(2 * min(phi.tilts)), 2 * max(phi.tilts) + 1e-9)[:40] / 2
    simple = np.union1d(tails, simple[(simple != 0) & (simple != 1)])
    dense = np.union1d(simple, _exponents_between(phi, 40))
    with np.errstate(all="ignore"):
        for real, count in [(simple, 0), (simple, 76), (dense, 90), (dense, 180)]:
            if found := _fit_mixture(phi, real, 0.5 + 0.11j * np.arange(1, count + 1)):
                return found
    return None
