"""AR(1) noise."""

import math

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import fma
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.values import within

AR = Parameter("ar", within(-1, 1, ends="()"), "violation", "The noise's AR(1) coefficient.", 0.0)


@kernel
def autocorrelate(out: np.ndarray, ar: float) -> None:
    """Innovations to an AR(1) series whose variance is 1 from the first observation on."""
    share = math.sqrt(1 - ar * ar)
    for group in range(len(out)):
        data = lanes(out[group])
        for k in range(1, data.shape[0]):
            for column in range(data.shape[1]):
                data[k, column] = fma(data[k - 1, column], ar, share * data[k, column])
