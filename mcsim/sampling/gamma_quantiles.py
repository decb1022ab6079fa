"""From standard normals to gamma variates of the same rank.

The logarithm of the quantile is smooth in the normal, so cubics on a fine grid give it to 1e-10.
"""

import functools

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr

from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import exp_parts, to_word
from mcsim.jit.lanes import Lanes, floor, fma, maximum, minimum
from mcsim.jit.views import lanes, take
from mcsim.sampling import Sampler
from mcsim.sampling.count_quantiles import REACH

_PER_UNIT = 256
_PIECES = int(2 * REACH * _PER_UNIT)
# From here on the Cornish–Fisher series is good to 1e-11 sd, and SciPy's lower tail is not.
_LARGE_SHAPE = 1e5


def gamma_quantiles(means: np.ndarray, shape: float) -> Sampler:
    cubics = log_quantile_cubics(shape)
    return lambda key, first, out: _look_up(out, cubics, means)


def _log_quantiles(z: np.ndarray, shape: float) -> np.ndarray:
    """Of the gamma law with mean 1."""
    if shape > _LARGE_SHAPE:
        terms = (
            z,
            (z**2 - 1) / 3,
            (z**3 - 7 * z) / 36,
            -(3 * z**4 + 7 * z**2 - 16) / 810,
            (9 * z**5 + 256 * z**3 - 433 * z) / 38880,
        )
        return np.log1p(sum(term * shape ** (-n / 2) for n, term in enumerate(terms, 1)))
    x = np.r_[gammaincinv(shape, ndtr(z[z < 0])), gammainccinv(shape, ndtr(-z[z >= 0]))]
    # Near 0, where x may underflow, P(X ≤ x) is x^shape/Γ(shape + 1).
    near_zero = (log_ndtr(z) + gammaln(shape + 1)) / shape - np.log(shape)
    return np.where(x < 1e-20, near_zero, np.log(np.maximum(x, 1e-20) / shape))


@functools.lru_cache(maxsize=64)
def log_quantile_cubics(shape: float) -> np.ndarray:
    """[piece, power]: through the piece's two ends, and the next point on each side."""
    y = _log_quantiles(np.arange(-1, _PIECES + 3) / _PER_UNIT - REACH, shape)
    slope, bend, twist = np.diff(y)[1:-1], np.diff(y, 2)[:-1] / 2, np.diff(y, 3) / 6
    return np.column_stack([y[1:-2], slope - bend - twist, bend, twist]).ravel()


@inline
def log_quantile(cubics: np.ndarray, z: Lanes) -> Lanes:
    place = minimum(maximum((z + REACH) * _PER_UNIT, 0.0), _PIECES)
    t, start = place - floor(place), to_word(floor(place)) << 2
    logarithm = take(cubics[3:], start)
    for power in range(2, -1, -1):
        logarithm = fma(logarithm, t, take(cubics[power:], start))
    return logarithm


@kernel
def _look_up(out: np.ndarray, cubics: np.ndarray, means: np.ndarray) -> None:
    for group in range(len(out)):
        data = lanes(out[group])
        for k in range(len(means)):
            data[k, 0] = exp_parts(log_quantile(cubics, data[k, 0]))[0] * means[k]
