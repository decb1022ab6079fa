"""A mean that moves along a line."""

import numpy as np

from mcsim.formulas.gaussian import read_mean
from mcsim.jit.compile import kernel
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Data, Noise
from mcsim.scenarios.normal import check_rounding


@kernel
def _drift(key: np.ndarray, first: int, out: np.ndarray, slope: float) -> None:
    for group in range(len(out)):
        data = lanes(out[group])
        for k in range(data.shape[0]):
            for column in range(data.shape[1]):
                data[k, column] += slope * k


def _check(model: Model) -> None:
    for _, _, parameters in model.regimes():
        check_rounding("slope", parameters["slope"] * model.length, parameters)


DRIFT = Noise(
    (Parameter("slope", read_mean, "violation", "The mean's drift in a section.", 0.0),),
    Data.NORMAL,
    _drift,
    instead="let the parameter move with a gradual change, as in change: {at: 0.1, over: 0.9, ...}",
    in_data_units=True,
    check=_check,
    about="a mean that drifts linearly",
)
