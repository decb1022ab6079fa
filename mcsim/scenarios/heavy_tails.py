"""Student t noise."""

import math

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import sqrt
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.sampling.continuous import gamma
from mcsim.sampling.streams import (
    TAILS,
    open_streams,
)
from mcsim.values import within

DF = Parameter(
    "df",
    within(2, math.inf, ends="(]", fix="since the variance must exist"),
    "violation",
    "Student t noise with these degrees of freedom, scaled to the model's variance.",
    math.inf,
)


@kernel
def thicken_tails(key: np.ndarray, first: int, out: np.ndarray, df: float) -> None:
    """Standard normal to Student t of unit variance, with one scale for each observation."""
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, TAILS)
        for k in range(data.shape[0]):
            half_chi_square, stream = gamma(stream, df / 2)
            scale = sqrt((df / 2 - 1) / half_chi_square)
            for column in range(data.shape[1]):
                data[k, column] *= scale
