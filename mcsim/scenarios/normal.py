"""Sequences of normal observations, with the noise that the model asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.formulas.gaussian import cholesky_root, covariance
from mcsim.parameters import Values
from mcsim.sampling import Sampler, in_order
from mcsim.sampling.continuous import shift_and_scale
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Noise, kernels_on
from mcsim.scenarios.series import series_sampler


def check_rounding(name: str, level: Any, parameters: Values) -> None:
    if (np.abs(level) > 1e13 * np.sqrt(np.diag(covariance(parameters)))).any():
        raise OptionError(name, "the noise would be lost in rounding; move it nearer 0")


def normal_sampler(model: Model, noises: Sequence[Noise], means: np.ndarray) -> Sampler:
    """`means` has a row for each section."""
    means, roots = means.reshape(model.length, -1), _roots(model)
    runs = np.repeat(np.arange(len(roots)), model.run_lengths())
    starts = np.flatnonzero(np.r_[True, (np.diff(runs) > 0) | np.diff(means, axis=0).any(axis=1)])
    edges, means, roots = np.r_[starts, model.length], means[starts], roots[runs[starts]]
    stages = [series_sampler(noises, model.parameters)]
    if means.any() or (roots != np.eye(means.shape[1])).any():
        stages.append(lambda key, first, out: shift_and_scale(out, edges, means, roots))
    last = (each for each in kernels_on(noises, model.parameters) if each.in_data_units)
    return in_order(*stages, *(each.bound_to(model.parameters) for each in last))


def _roots(model: Model) -> np.ndarray:
    """The Cholesky factor of each run."""
    if "cov" not in model.parameters:
        return model.by_run("sd").reshape(-1, 1, 1)
    covs = model.by_run("cov")
    is_new = np.r_[True, (covs[1:] != covs[:-1]).any(axis=(1, 2))]
    return np.array([cholesky_root({"cov": cov}) for cov in covs[is_new]])[np.cumsum(is_new) - 1]
