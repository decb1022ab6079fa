"""A study of each rival statistic beside a plain numba loop, natively and with AVX2 alone.

Times are nanoseconds for a section of a replicate, on one core, for one statistic on normal data
at K = 500. Before anything is timed, both must give the same values on the same data.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numba import njit

import mcsim
from benchmarks.measure import beside_a_loop, in_turn
from benchmarks.speed import run_into_folder

LENGTH, MANY, FEW = 500, 200_000, 5000
EDGE = LENGTH // 20


@njit
def _centred_sums(x: np.ndarray) -> tuple[np.ndarray, float]:
    """And Kσ²."""
    sums, mean, squares = np.zeros(len(x) + 1), x.mean(), 0.0
    for k in range(len(x)):
        sums[k + 1] = sums[k] + x[k] - mean
        squares += (x[k] - mean) ** 2
    return sums, squares


@njit
def cusum(x: np.ndarray) -> float:
    sums, squares = _centred_sums(x)
    return np.abs(sums).max() ** 2 / squares


@njit
def epidemic(x: np.ndarray) -> float:
    sums, squares = _centred_sums(x)
    return (sums.max() - sums.min()) ** 2 / squares


@njit
def pettitt(x: np.ndarray) -> float:
    ranks = np.empty(len(x))
    ranks[np.argsort(x)] = np.arange(len(x))
    return cusum(ranks) * (len(x) - 1) / len(x)


@njit
def _bridge_squares(x: np.ndarray) -> np.ndarray:
    """For each k, the sum over t ≤ k of (S_t − t·S_k/k)²."""
    out, total, squares, products = np.zeros(len(x) + 1), 0.0, 0.0, 0.0
    for k in range(1, len(x) + 1):
        total += x[k - 1]
        squares, products, mean = squares + total**2, products + k * total, total / k
        out[k] = squares - 2 * mean * products + mean**2 * k * (k + 1) * (2 * k + 1) / 6
    return out


@njit
def self_normalized(x: np.ndarray) -> float:
    sums, left, right = _centred_sums(x)[0], _bridge_squares(x), _bridge_squares(x[::-1])
    best = 0.0
    for k in range(1, len(x)):
        best = max(best, len(x) * sums[k] ** 2 / (left[k] + right[len(x) - k]))
    return best


@njit
def _walds(x: np.ndarray) -> np.ndarray:
    (sums, squares), n = _centred_sums(x), len(x)
    out = np.empty(n - 2 * EDGE + 1)
    for k in range(EDGE, n - EDGE + 1):
        explained = sums[k] ** 2 * n / (k * (n - k))
        out[k - EDGE] = n * explained / (squares - explained)
    return out


@njit
def mean_wald(x: np.ndarray) -> float:
    return _walds(x).mean()


@njit
def exp_wald(x: np.ndarray) -> float:
    return math.log(np.exp(_walds(x) / 2).mean())


@njit
def increase(x: np.ndarray) -> float:
    sums, squares = _centred_sums(x)
    return min(sums.min(), 0) ** 2 / squares


@njit
def _autocovariance(residuals: np.ndarray, lag: int) -> float:
    total = 0.0
    for k in range(lag, len(residuals)):
        total += residuals[k] * residuals[k - lag]
    return total


@njit
def bartlett(x: np.ndarray) -> float:
    (sums, squares), residuals = _centred_sums(x), x - x.mean()
    rho = _autocovariance(residuals, 1) / squares
    bandwidth = 1.1447 * (4 * rho**2 * len(x) / (1 - rho**2) ** 2) ** (1 / 3)
    for lag in range(1, math.ceil(bandwidth)):
        squares += 2 * (1 - lag / bandwidth) * _autocovariance(residuals, lag)
    return np.abs(sums).max() ** 2 / squares


@njit
def ar1(x: np.ndarray) -> float:
    (sums, squares), ks = _centred_sums(x), np.arange(1, len(x))
    k = 1 + np.argmax(sums[1:-1] ** 2 / (ks * (len(x) - ks)))
    residuals = np.concatenate((x[:k] - x[:k].mean(), x[k:] - x[k:].mean()))
    rho = _autocovariance(residuals, 1) / _autocovariance(residuals, 0)
    return np.abs(sums).max() ** 2 / squares * (1 - rho) / (1 + rho)


WORKLOADS = {
    "`cusum`": ("cusum", cusum),
    "`epidemic`": ("epidemic", epidemic),
    "`pettitt`": ("pettitt", pettitt),
    "`self_normalized`": ("self_normalized", self_normalized),
    "`wald`, `aggregate: mean`": ({"wald": {"aggregate": "mean"}}, mean_wald),
    "`wald`, `aggregate: exp`": ({"wald": {"aggregate": "exp"}}, exp_wald),
    "`cusum`, `alternative: increase`": ({"cusum": {"alternative": "increase"}}, increase),
    "`cusum`, `variance: bartlett`": ({"cusum": {"variance": "bartlett"}}, bartlett),
    "`cusum`, `variance: ar1`": ({"cusum": {"variance": "ar1"}}, ar1),
}


@njit
def _simulate(statistic: Callable[[np.ndarray], float], count: int) -> np.ndarray:
    x, values = np.empty(LENGTH), np.empty(count)
    for r in range(count):
        for k in range(LENGTH):
            x[k] = np.random.standard_normal()
        values[r] = statistic(x)
    return values


def measure(statistic: object, plain: Callable[[np.ndarray], float]) -> tuple[float, float]:
    config = {"model": {"family": "normal_mean"}, "length": LENGTH, "statistics": [statistic]}
    with warnings.catch_warnings(action="ignore", category=mcsim.McsimWarning):
        results = mcsim.run(config, replicates=30)
    data = (results.regenerate(results.summary.condition[0], r) for r in range(30))
    np.testing.assert_allclose([plain(x) for x in data], results.replicates().value, 1e-8, 1e-12)
    _simulate(plain, 1)
    works = {"mcsim": lambda: run_into_folder(config, MANY), "loop": lambda: _simulate(plain, FEW)}
    times = in_turn(works, 5)
    return 1e9 * times["mcsim"] / (MANY * LENGTH), 1e9 * times["loop"] / (FEW * LENGTH)


def probe() -> dict[str, tuple[float, float]]:
    return {name: measure(*each) for name, each in WORKLOADS.items()}


def main() -> None:
    beside_a_loop("statistic", probe)
