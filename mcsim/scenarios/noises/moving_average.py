"""MA(1) noise. The moving average of an AR(1) series is ARMA(1,1)."""

import math

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import fma
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.scenarios.noise import FROM_NORMALS, Noise
from mcsim.scenarios.noises.autoregression import AUTOREGRESSION
from mcsim.values import within


@kernel
def _average(key: np.ndarray, first: int, out: np.ndarray, ma: float, ar: float) -> None:
    # The variance is 1 + ma² + 2·ma·ar, here in terms that do not cancel.
    scale = 1 / math.sqrt((ma + ar) ** 2 + (1 - ar) * (1 + ar))
    for group in range(len(out)):
        data = lanes(out[group])
        for column in range(data.shape[1]):
            last = data[0, column]
            for k in range(1, data.shape[0]):
                data[k, column], last = fma(last, ma, data[k, column]) * scale, data[k, column]


MOVING_AVERAGE = Noise(
    (Parameter("ma", within(-1, 1), "violation", "The noise's MA(1) coefficient.", 0.0),),
    FROM_NORMALS,
    _average,
    also_reads=AUTOREGRESSION.parameters,
    lead_in=lambda parameters: 1,
    about="MA(1) noise",
)
