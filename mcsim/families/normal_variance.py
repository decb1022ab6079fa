"""A change in a normal variance about a known mean. Squared deviations are gamma of shape 1/2."""

import math
from typing import Any

import numpy as np

from mcsim.families.base import Gaussian
from mcsim.formulas import gaussian, phi_laws
from mcsim.formulas.contract import Formulas
from mcsim.formulas.phi import Phi
from mcsim.formulas.scales import measure_scale, screen_scale
from mcsim.formulas.setting import MeanModel, Setting, Sides
from mcsim.jit.compile import inline
from mcsim.jit.views import View
from mcsim.parameters import Parameter, Values


@inline
def _accumulate_squares(data: View, origin: View, constants: np.ndarray, sums: View) -> None:
    mean = constants[1]
    sums[0, 0] = total = data[0, 0] * 0.0
    for k in range(data.shape[0]):
        deviation = data[k, 0] - mean
        sums[k + 1, 0] = total = total + deviation * deviation


class NormalVariance(Gaussian):
    name = "normal_variance"
    parameters = (
        Parameter("mean", gaussian.read_mean, "known", "The mean.", 0.0),
        Parameter("sd", gaussian.read_sd, "changing", "The standard deviation.", 1.0),
    )
    formulas = Formulas("normal_variance", _accumulate_squares, measure_scale, screen_scale)

    def setting(self, length: int, width: int, known: Values) -> Setting:
        mean = float(known["mean"])
        mean_model = MeanModel(quadratic=2.0, squared_about=mean)
        return Setting(np.ones(length), constants=np.array([0.5, mean]), mean_model=mean_model)

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        variances = sides.left[:, 0] / sides.n1, sides.right[:, 0] / sides.n2
        return phi_laws.gamma_divergence(phi, variances[0] / variances[1], 0.5)

    def needed_for_data(self, given: Values) -> set[str]:
        return {"mean"}

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {"sd": math.sqrt(self.moments(data, known)[1])}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        return known["mean"], np.mean((data - known["mean"]) ** 2)
