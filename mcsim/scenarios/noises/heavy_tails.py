"""Student t noise."""

import math

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.elementary import exp_parts
from mcsim.jit.lanes import sqrt
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.sampling.continuous import gamma, normal_pair
from mcsim.sampling.gamma_quantiles import log_quantile, log_quantile_cubics
from mcsim.sampling.streams import TAILS, open_streams
from mcsim.scenarios.noise import Data, Noise
from mcsim.values import within

# Below this, one value often exceeds its neighbours by more than the 16 digits of a float.
_LEAST_DF = 0.2


def _thicken_tails(key: np.ndarray, first: int, out: np.ndarray, df: float) -> None:
    """Each section is divided by the root of one chi-square."""
    if df > 2:
        _with_unit_variance(key, first, out, df)
    else:
        _unscaled(key, first, out, log_quantile_cubics(df / 2))


@kernel
def _unscaled(key: np.ndarray, first: int, out: np.ndarray, cubics: np.ndarray) -> None:
    """By quantiles, since at these shapes the gamma sampler is at its slowest."""
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, TAILS)
        for pair in range(0, data.shape[0], 2):
            z, spare, stream = normal_pair(stream)
            for k in range(pair, min(pair + 2, data.shape[0])):
                scale = exp_parts(-0.5 * log_quantile(cubics, z))[0]
                for column in range(data.shape[1]):
                    data[k, column] *= scale
                z = spare


@kernel
def _with_unit_variance(key: np.ndarray, first: int, out: np.ndarray, df: float) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, TAILS)
        for k in range(data.shape[0]):
            half_chi_square, stream = gamma(stream, df / 2)
            scale = sqrt((df / 2 - 1) / half_chi_square)
            for column in range(data.shape[1]):
                data[k, column] *= scale


HEAVY_TAILS = Noise(
    (
        Parameter(
            "df",
            within(_LEAST_DF, math.inf, fix="since below that the data span too many digits"),
            "violation",
            "Student t noise with these degrees of freedom; above 2, with the model's variance.",
            math.inf,
        ),
    ),
    Data.NORMAL,
    _thicken_tails,
    instead="use a generator, or overdispersion for counts",
    first_applied_to=Data.NORMAL,
    about="Student t innovations",
)
