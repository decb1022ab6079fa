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


def normal_sampler(model: Model, means: np.ndarray | None = None) -> Sampler:
    """`means`, one for each section, stand in for the model's."""
    df, ar = model.parameters["df"], model.parameters["ar"]
    runs, roots = model.run_lengths(), _roots(model)
    if means is None:
        means = model.by_run("mean")
    else:
        runs, roots = np.ones(model.length, int), np.repeat(roots, runs, axis=0)
    edges, centres = np.r_[0, np.cumsum(runs)], means.reshape(len(runs), -1)
    is_standard = not centres.any() and (roots == np.eye(centres.shape[1])).all()

    def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
        continuous.fill_standard_normal(key, first, out.reshape(len(out), -1, LANES))
        if df < math.inf:
            thicken_tails(key, first, out, df)
        if ar:
            autocorrelate(out, ar)
        if not is_standard:
            continuous.shift_and_scale(out, edges, centres, roots)

    return draw


def _roots(model: Model) -> np.ndarray:
    """The Cholesky factor of each run."""
    if "cov" not in model.parameters:
        return model.by_run("sd").reshape(-1, 1, 1)
    covs = model.by_run("cov")
    is_new = np.r_[True, (covs[1:] != covs[:-1]).any(axis=(1, 2))]
    return np.array([cholesky_root({"cov": cov}) for cov in covs[is_new]])[np.cumsum(is_new) - 1]
