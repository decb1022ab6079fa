"""A study of a resampled p-value beside a plain nested numba loop, natively and with AVX2 alone.

Times are seconds on one core for 10,000 replicates of `lrt` with 999 resamples at K = 100. The
loop draws every resample, so its time is that of fewer replicates, scaled up.
"""

import functools
import math
import warnings
from typing import Any

import numpy as np
from numba import njit

import mcsim
from benchmarks.measure import beside_a_loop, in_turn

REPLICATES, FEW, RESAMPLES, LENGTH, EDGE, TRIALS, ALPHA = 10_000, 500, 999, 100, 5, 20, 0.05
NORMAL = {"family": "normal_mean"}
WORKLOADS = {
    "normal_mean, permutation": (NORMAL, "permutation"),
    "normal_mean, simulated": (NORMAL, "simulated"),
    "binomial, permutation": (
        {"family": "binomial", "theta": 0.3, "trials": TRIALS},
        "permutation",
    ),
}


@njit
def _log_likelihood(successes: float, trials: float) -> float:
    failures, total = trials - successes, 0.0
    if successes > 0:
        total += successes * math.log(successes / trials)
    if failures > 0:
        total += failures * math.log(failures / trials)
    return total


@njit
def _lrt(x: np.ndarray, counts: bool) -> float:
    total = squares = before = best = 0.0
    for value in x:
        total, squares = total + value, squares + value * value
    whole = _log_likelihood(total, LENGTH * TRIALS) if counts else squares - total**2 / LENGTH
    for k in range(1, LENGTH - EDGE + 1):
        before += x[k - 1]
        after, rest = total - before, LENGTH - k
        if k < EDGE:
            continue
        if counts:
            split = _log_likelihood(before, k * TRIALS) + _log_likelihood(after, rest * TRIALS)
            best = max(best, 2 * (split - whole))
        else:
            left = squares - before**2 / k - after**2 / rest
            best = max(best, LENGTH * math.log(whole / left))
    return best


@njit
def nested_loop(replicates: int, counts: bool, permute: bool) -> float:
    np.random.seed(16)
    x, rejected = np.empty(LENGTH), 0
    for _ in range(replicates):
        for k in range(LENGTH):
            x[k] = np.random.binomial(TRIALS, 0.3) if counts else np.random.standard_normal()
        observed, as_large = _lrt(x, counts), 0
        for _ in range(RESAMPLES):
            if permute:
                np.random.shuffle(x)
            else:
                for k in range(LENGTH):
                    x[k] = np.random.standard_normal()
            as_large += _lrt(x, counts) >= observed * (1 - 1e-9)
        rejected += (1 + as_large) / (1 + RESAMPLES) <= ALPHA
    return rejected / replicates


def study(model: dict[str, Any], method: str, replicates: int = REPLICATES) -> float:
    statistic = {"lrt": {"p_value": method, "resamples": RESAMPLES}}
    config = {"model": model, "length": LENGTH, "statistics": [statistic], "alpha": ALPHA}
    results = mcsim.run(config, replicates=replicates, seed=16, jobs=1, progress=False)
    return results.summary.rejection_rate.item()


def probe() -> dict[str, tuple[float, float]]:
    warnings.simplefilter("ignore", mcsim.McsimWarning)
    times = {}
    for name, (model, method) in WORKLOADS.items():
        own = functools.partial(study, model, method)
        loop = functools.partial(nested_loop, FEW, "trials" in model, method == "permutation")
        for rate, count in [(own(), REPLICATES), (loop(), FEW)]:
            assert abs(rate - ALPHA) < 4 * math.sqrt(ALPHA / count), (name, rate)
        found = in_turn({"own": own, "loop": loop}, 3)
        times[name] = (found["own"], found["loop"] * REPLICATES / FEW)
    return times


def main() -> None:
    beside_a_loop("10,000 replicates of 999 resamples, seconds", probe)
