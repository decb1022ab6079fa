"""Student t noise."""

import math

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import sqrt
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.sampling.continuous import gamma
from mcsim.sampling.streams import TAILS, open_streams
from mcsim.scenarios.noise import Data, Noise
from mcsim.values import within

_LEAST_DF = 0.2


@kernel
def _thicken_tails(key: np.ndarray, first: int, out: np.ndarray, df: float) -> None:
    """One scale for each observation. The variance, where there is one, stays 1."""
    spread = df / 2 - 1 if df > 2 else df / 2
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, TAILS)
        for k in range(data.shape[0]):
            half_chi_square, stream = gamma(stream, df / 2)
            scale = sqrt(spread / half_chi_square)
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
)
