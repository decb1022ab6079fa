"""The limit laws of the mean aggregate."""

import functools
import math

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from mcsim.limits.bridge import BridgeLaw

_TERMS = 160

# A hyperbola through 0 that opens to the right, and the trapezoidal weights along it.
_STEP = 0.06
_ALONG = np.arange(0, 7, _STEP)
_PATH = 0.5 * (np.cosh(_ALONG) - 1) + 1j * np.sinh(_ALONG)
_WEIGHTS = (0.5 * np.sinh(_ALONG) + 1j * np.cosh(_ALONG)) * np.where(_ALONG, _STEP, _STEP / 2)


class BridgeMean(BridgeLaw):
    """The mean of |B(t)|²/(t(1 − t)) over [trim, 1 − trim], B a Brownian bridge in `dim` axes.

    This is the law of Andrews and Ploberger's average, and with `trim=0` Anderson and Darling's.
    With `trim=None` it is that of the mean of |B(t)|², Cramér and von Mises's.

    >>> round(BridgeMean(dim=1, trim=0).isf(0.05), 3)
    2.492
    """

    def _typical(self) -> float:
        return self.dim * _mean_of_one_axis(self.trim)

    def _log_sf(self, x: float) -> float:
        """The law is a weighted sum of χ² variables, whose transform is inverted from a saddle."""
        weights = chi_square_weights(self.trim)
        # The terms left out are so many and so small that their mean stands for them.
        x -= self._typical() - self.dim * weights.sum()
        if x <= 1e-9:
            return 0.0
        upper = x > self.dim * weights.sum()
        saddle = self._saddle(x, weights, upper)
        curvature = 2 * self.dim * np.sum((weights / (1 - 2 * saddle * weights)) ** 2) + saddle**-2
        width = curvature**-0.5
        theta = saddle + width * _PATH
        logs = -self.dim / 2 * np.log(1 - 2 * np.outer(theta, weights)).sum(axis=1) - theta * x
        peak = logs[0].real
        integral = (_WEIGHTS * np.exp(logs - peak) / theta).imag.sum() * width / math.pi
        # Left of the pole at 0 the integral is minus the lower tail.
        return peak + math.log(integral) if upper else math.log1p(math.exp(peak) * integral)

    def _saddle(self, x: float, weights: np.ndarray, upper: bool) -> float:
        """Where E exp(θ(X − x))/|θ| is least, on one side of 0."""
        low, high = (0.0, 0.5 / weights[0]) if upper else (-(self.dim * _TERMS + 2) / x, 0.0)
        for _ in range(50):
            theta = (low + high) / 2
            rising = self.dim * np.sum(weights / (1 - 2 * theta * weights)) - 1 / theta > x
            low, high = (low, theta) if rising else (theta, high)
        return theta


def _mean_of_one_axis(trim: float | None) -> float:
    return 1 / 6 if trim is None else 1.0


@functools.lru_cache(maxsize=256)
def chi_square_weights(trim: float | None) -> np.ndarray:
    """The largest eigenvalues of the covariance of one axis, falling.

    On [trim, 1 − trim] the bridge is a random line plus a shorter bridge, and that is a sum of
    integrated Legendre polynomials with independent normal coefficients.
    """
    cut = trim or 0.0
    span = 1 - 2 * cut
    y, quadrature = special.roots_legendre(2 * _TERMS)
    polynomials = legendre.legvander(y, _TERMS - 1)
    scales = np.sqrt(span / (2 * np.arange(1, _TERMS - 1) + 1)) / 2
    line = polynomials[:, :2] * np.sqrt([cut / 2, cut * span / 2])
    basis = np.hstack([line, (polynomials[:, 2:] - polynomials[:, :-2]) * scales])
    measure = quadrature / 2 / (1 if trim is None else (1 - (span * y) ** 2) / 4)
    return np.linalg.eigvalsh(basis.T * measure @ basis)[::-1].clip(0)
