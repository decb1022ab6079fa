"""Each `Generator` method that compiles, against NumPy's own, draw for draw.

Run it after upgrading NumPy or numba. It is no test, since it compiles for a minute.
"""

import warnings
from typing import Any

import numpy as np

from benchmarks.measure import header, row
from mcsim.config.loading import load_study
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array

LENGTH, REPLICATES = 50, 4096
P, A = np.linspace(0.02, 0.98, LENGTH), np.geomspace(0.3, 60, LENGTH)


def shapes(rng: Any) -> Any:
    x = rng.beta(A, 0.7) + rng.chisquare(A) + rng.gamma(A, 2.0) + rng.standard_gamma(A)
    x += rng.f(A, 4.0) + rng.noncentral_chisquare(A, 1.0) + rng.standard_t(A + 1)
    return x + rng.pareto(A + 1) + rng.power(A) + rng.weibull(A) + rng.wald(A, 2.0)


def scales(rng: Any) -> Any:
    x = rng.exponential(A) + rng.gumbel(P, A) + rng.laplace(P, A) + rng.logistic(P, A)
    x += rng.lognormal(P) + rng.normal(P, A) + rng.rayleigh(A) + rng.uniform(-1.0, A)
    x += rng.standard_cauchy(LENGTH) + rng.standard_exponential(LENGTH)
    return x + rng.vonmises(P, A) + rng.triangular(0, 1, 2, LENGTH)


def counts(rng: Any) -> Any:
    x = rng.binomial(200, P) + rng.geometric(P) + rng.logseries(P) + rng.poisson(A)
    return x + rng.negative_binomial(A, P) + rng.zipf(A + 2) + rng.integers(0, 7, LENGTH)


def choices(rng: Any) -> Any:
    x = rng.choice(A, LENGTH) + rng.choice(A, LENGTH, p=P / P.sum()) + rng.permutation(A)
    return x + rng.multinomial(300, P / P.sum())


def main() -> None:
    header("methods", "replicates", "that differ from NumPy's")
    for generator in (shapes, scales, counts, choices):
        model = {"family": "normal_mean", "generator": generator}
        study = load_study({"model": model, "length": LENGTH, "statistics": "lrt"})
        condition, key = study.conditions[0], study.conditions[0].key(1)
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # the notice that it runs in Python
            sampler: Any = condition.sampler()
        compiled, plain = (lane_array(REPLICATES // LANES, LENGTH, 1) for _ in range(2))
        sampler(key, 0, compiled)
        sampler._loop = None
        sampler(key, 0, plain)
        same = np.isclose(compiled, plain, rtol=1e-12, atol=1e-12).all(axis=1)
        row(generator.__name__, REPLICATES, int((~same).sum()))


if __name__ == "__main__":
    main()
