"""The size and the power of each kind of p-value, from studies of `lrt` at K = 100."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import mcsim
from benchmarks.measure import header, row
from mcsim.config.loading import load_study
from mcsim.resources import CONFIGS

SHIPPED = load_study(CONFIGS / "p_values.yaml").config
METHODS = ("asymptotic", "simulated", "permutation", "robust")


@mcsim.generator
def lognormal(rng: np.random.Generator, length: int) -> np.ndarray:
    return np.exp(rng.standard_normal(length))


MEAN, BOTH = {"family": "normal_mean"}, {"family": "normal"}
NOISES = {
    "normal_mean": MEAN,
    "normal_mean, t with 3 df": MEAN | {"df": 3},
    "normal, t with 3 df": BOTH | {"df": 3},
    "normal, lognormal": BOTH | {"generator": "lognormal"},
    "poisson, negative binomial (mean 500, size 5)": {
        "family": "poisson",
        "rate": 500,
        "overdispersion": 101,
    },
    **{f"normal_mean, AR(1) at {ar}": MEAN | {"ar": ar} for ar in (0.3, 0.5, 0.8, 0.99)},
    "normal_mean, MA(1) at 0.5": MEAN | {"ma": 0.5},
    "normal, AR(1) at 0.8": BOTH | {"ar": 0.8},
    "poisson 5, AR(1) at 0.8": {"family": "poisson", "rate": 5, "ar": 0.8},
    "bernoulli 0.3, AR(1) at 0.8": {"family": "bernoulli", "theta": 0.3, "ar": 0.8},
    "normal_variance, GARCH(0.1, 0.8)": {"family": "normal_variance", "garch": [0.1, 0.8]},
}
# The correlation, and a shift of the mean in sd at the middle.
SHIFTS = [(0, 0.5), (0, 1), (0.3, 1), (0.5, 1), (0.5, 2), (0.8, 2), (0.8, 4)]


def study(**keys: Any) -> pd.DataFrame:
    return mcsim.run(SHIPPED | keys, plugins=[lognormal], progress=False).summary


def main() -> None:
    warnings.simplefilter("ignore", mcsim.McsimWarning)
    header("family, noise", *METHODS)
    for name, model in NOISES.items():
        sizes = study(model=model).set_index("p_value").rejection_rate
        row(name, *(f"{sizes[method]:.3f}" for method in METHODS))

    print()
    header("AR(1)", "shift in sd", "simulated", "plain, at a true 0.05", "robust")
    statistics = ["lrt", {"lrt": {"p_value": ["simulated", "robust"], "resamples": 199}}]
    for ar, shift in SHIFTS:
        change = {"at": 0.5, "mean": shift}
        summary = study(model=MEAN | {"ar": ar}, change=change, statistics=statistics)
        changed = summary[summary.change_at.notna()].set_index("p_value")
        (adjusted,) = changed.adjusted_power.dropna()
        powers = (changed.rejection_rate["simulated"], adjusted, changed.rejection_rate["robust"])
        row(f"{ar:g}", f"{shift:g}", *(f"{each:.2f}" for each in powers))
