"""Sequences of normal observations, with the noise that the model asks for."""

import math

import numpy as np

from mcsim.formulas.gaussian import cholesky_root
from mcsim.jit.lanes import LANES
from mcsim.sampling import Sampler, continuous
from mcsim.scenarios.autoregression import AR, autocorrelate
from mcsim.scenarios.heavy_tails import DF, thicken_tails
from mcsim.scenarios.model import Model

NORMAL_NOISES = (DF, AR)


def normal_sampler(model: Model) -> Sampler:
    df, ar = model.parameters["df"], model.parameters["ar"]
    regimes = [
        (start, stop, np.array(parameters["mean"], float, ndmin=1), cholesky_root(parameters))
        for start, stop, parameters in model.regimes()
    ]
    regimes = [r for r in regimes if r[2].any() or not np.array_equal(r[3], np.eye(len(r[3])))]

    def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
        continuous.fill_standard_normal(key, first, out.reshape(len(out), -1, LANES))
        if df < math.inf:
            thicken_tails(key, first, out, df)
        if ar:
            autocorrelate(out, ar)
        for regime in regimes:
            continuous.shift_and_scale(out, *regime)

    return draw
