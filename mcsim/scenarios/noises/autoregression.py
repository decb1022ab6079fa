"""AR(1) noise."""

import math

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import fma
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter, Values
from mcsim.scenarios.noise import FROM_NORMALS, Data, Noise, sections_to_forget
from mcsim.scenarios.noises.garch import GARCH
from mcsim.values import within


@kernel
def _autocorrelate(key: np.ndarray, first: int, out: np.ndarray, ar: float) -> None:
    """Innovations to an AR(1) series whose variance is 1 from the first observation on."""
    share = math.sqrt(1 - ar * ar)
    for group in range(len(out)):
        data = lanes(out[group])
        for column in range(data.shape[1]):
            last = data[0, column]
            for k in range(1, data.shape[0]):
                data[k, column] = last = fma(last, ar, share * data[k, column])


def _lead_in(parameters: Values) -> int:
    """Independent innovations with a variance need none. Others add up as |x|^min(df, 2)."""
    df = parameters.get("df", math.inf)
    if df > 2 and not GARCH.is_on(parameters):
        return 0
    return sections_to_forget(abs(parameters["ar"]) ** min(df, 2))


AUTOREGRESSION = Noise(
    (
        Parameter(
            "ar", within(-1, 1, ends="()"), "violation", "The noise's AR(1) coefficient.", 0.0
        ),
    ),
    FROM_NORMALS,
    _autocorrelate,
    lead_in=_lead_in,
    first_applied_to=Data.NORMAL,
    about="AR(1) noise (through a Gaussian copula where they are not normal)",
)
