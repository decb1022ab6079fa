"""Positive observations with a known shape, such as waiting times."""

from typing import Any

import numpy as np

from mcsim.families.base import Family
from mcsim.formulas import phi_laws
from mcsim.formulas.contract import Formulas, accumulate_sums
from mcsim.formulas.phi import Phi
from mcsim.formulas.scales import measure_scale, screen_scale
from mcsim.formulas.setting import MeanModel, Setting, Sides
from mcsim.jit.compile import kernel
from mcsim.jit.elementary import log
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter, Values
from mcsim.sampling import Sampler
from mcsim.sampling.continuous import gamma
from mcsim.sampling.streams import MAIN, next_uniform, open_streams
from mcsim.scenarios.copula import dependent_gammas
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Data
from mcsim.values import refuse_rows, within


@kernel
def _draw(key: np.ndarray, first: int, out: np.ndarray, scales: np.ndarray, shape: float) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(scales)):
            variate, stream = gamma(stream, shape)
            data[k, 0] = variate * scales[k]


@kernel
def _draw_exponential(key: np.ndarray, first: int, out: np.ndarray, means: np.ndarray) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(means)):
            u, stream = next_uniform(stream)
            data[k, 0] = log(u) * -means[k]


_MEAN = Parameter("mean", within(1e-50, 1e50), "changing", "The mean.", 1.0)


class Gamma(Family):
    name = "gamma"
    parameters: tuple[Parameter, ...] = (
        _MEAN,
        Parameter("shape", within(0.05, 1e9), "known", "The shape."),
    )
    formulas = Formulas("gamma", accumulate_sums, measure_scale, screen_scale)
    draws = Data.POSITIVE
    fixes_spread = True

    def setting(self, length: int, width: int, known: Values) -> Setting:
        shape = known.get("shape", 1.0)
        mean_model = MeanModel(quadratic=1 / shape)
        return Setting(np.ones(length), constants=np.array([shape]), mean_model=mean_model)

    def sampler(self, model: Model) -> Sampler:
        shape = model.parameters.get("shape", 1.0)
        if self.has_noise_series(model):
            return dependent_gammas(model, self.noises, shape)
        scales = model.by_section("mean") / shape
        if shape == 1:
            return lambda key, first, out: _draw_exponential(key, first, out, scales)
        return lambda key, first, out: _draw(key, first, out, scales, shape)

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        means = sides.left[:, 0] / sides.n1, sides.right[:, 0] / sides.n2
        return phi_laws.gamma_divergence(phi, means[0] / means[1], setting.constants[0])

    def check_data(self, data: np.ndarray, known: Values) -> None:
        refuse_rows(
            data < 0,
            lambda *i: (
                f"{data[i]:g} is negative, which family {self.name} cannot be; "
                "correct it, or use a normal family"
            ),
        )

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {"mean": float(data.mean())}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        return data.mean(), data.mean() ** 2 / known.get("shape", 1.0)


class Exponential(Gamma):
    name = "exponential"
    parameters = (_MEAN,)
