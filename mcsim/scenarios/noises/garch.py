"""GARCH(1,1) innovations: calm spells and wild ones."""

import math
from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.jit.compile import kernel
from mcsim.jit.lanes import fma, splat, sqrt
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Data, Noise, sections_to_forget
from mcsim.values import refuse, vector, within


@kernel
def _cluster(key: np.ndarray, first: int, out: np.ndarray, garch: tuple[float, float]) -> None:
    a, b = garch
    for group in range(len(out)):
        data = lanes(out[group])
        for column in range(data.shape[1]):
            variance = splat(1.0)
            for k in range(data.shape[0]):
                shock = data[k, column]
                data[k, column] = sqrt(variance) * shock
                variance = fma(variance, fma(a * shock, shock, b), 1 - a - b)


def _read(value: Any) -> tuple[float, ...]:
    weights = vector(within(0, 1, ends="[)"), "[0.1, 0.8]")(value)
    if len(weights) != 2:
        raise refuse("give two weights, of the last square and the last variance, as in [0.1, 0.8]")
    if sum(weights) >= 1:
        raise refuse(f"with a sum of {sum(weights):g} there is no variance; keep it below 1")
    if weights[1] and not weights[0]:
        raise refuse("with a first weight of 0 the variance is constant; raise it, or use [0, 0]")
    return weights


def _check(model: Model) -> None:
    if model.parameters.get("df", math.inf) <= 2:
        raise OptionError("garch", "it needs innovations that have a variance; use df above 2")


GARCH = Noise(
    (
        Parameter(
            "garch",
            _read,
            "violation",
            "GARCH(1,1) innovations: the weights of the last square and of the last variance.",
            (0.0, 0.0),
            rank=1,
        ),
    ),
    Data.NORMAL,
    _cluster,
    instead="use ar for dependence, or a generator",
    lead_in=lambda parameters: sections_to_forget(sum(parameters["garch"])),
    check=_check,
    about="GARCH(1,1) innovations",
)
