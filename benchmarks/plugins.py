"""A user's generator and statistic, beside the same study as a hand-written numba loop."""

import functools
import math
import tempfile
import time
import warnings
from typing import Any

import numba
import numpy as np

import mcsim
from benchmarks.measure import beside_a_loop, header, in_turn, python, row

LENGTHS = (50, 100, 500)
SHARE, TRIM = 0.05, 0.05


@mcsim.generator
def contaminated(rng: Any, length: int, mean: Any, sd: float, share: float = SHARE) -> Any:
    scale = np.where(rng.random(length) < share, 10.0, 1.0)
    return mean + sd * scale * rng.standard_normal(length)


@mcsim.generator
def interpreted(rng: Any, length: int, mean: Any, sd: float, share: float = SHARE) -> Any:
    """numba lacks `choose`."""
    scale = np.choose(rng.random(length) < share, [1.0, 10.0])
    return mean + sd * scale * rng.standard_normal(length)


@mcsim.generator
def beta_binomial(rng: Any, theta: Any, trials: Any, spread: float = 10.0) -> Any:
    return rng.binomial(trials, rng.beta(spread * theta, spread * (1 - theta)))


@mcsim.statistic
def own_score(x: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    sums = np.cumsum(x - x.mean())[candidates - 1]
    return sums**2 * len(x) / (candidates * (len(x) - candidates) * x.var())


@numba.njit(error_model="numpy")
def by_hand(rng: Any, length: int, replicates: int, share: float, lrt: bool) -> np.ndarray:
    """Draws and statistic in one pass each, with nothing allocated for a replicate."""
    out, x, edge = np.empty(replicates), np.empty(length), math.ceil(TRIM * length)
    for r in range(replicates):
        total = squares = 0.0
        for k in range(length):
            x[k] = (10.0 if share and rng.random() < share else 1.0) * rng.standard_normal()
            total, squares = total + x[k], squares + x[k] ** 2
        mean, residual = total / length, squares - total**2 / length
        running = best = 0.0
        for k in range(1, length - edge + 1):
            running += x[k - 1] - mean
            if k >= edge:
                explained = running**2 * length / (k * (length - k)) / residual
                best = max(best, -length * math.log(1 - explained) if lrt else length * explained)
        out[r] = best
    return out


@numba.njit(error_model="numpy")
def counts_by_hand(rng: Any, length: int, replicates: int) -> np.ndarray:
    """`score`, on 20 trials a section."""
    out, sums, edge = np.zeros(replicates), np.zeros(length + 1), math.ceil(TRIM * length)
    for r in range(replicates):
        for k in range(length):
            sums[k + 1] = sums[k] + rng.binomial(20, rng.beta(5.0, 5.0))
        mean = sums[length] / length
        for k in range(edge, length - edge + 1):
            variance = mean * (1 - mean / 20) * k * (length - k) / length
            out[r] = max(out[r], (sums[k] - k * mean) ** 2 / variance)
    return out


@numba.njit
def function_alone(function: Any, x: np.ndarray, candidates: np.ndarray, times: int) -> float:
    total = 0.0
    for _ in range(times):
        total += function(x, candidates)[0]
    return total


def study(length: int, replicates: int, statistic: Any, generator: Any = None) -> float:
    model = {"family": "normal_mean"} | ({"generator": generator} if generator else {})
    if generator is beta_binomial:
        model |= {"family": "binomial", "theta": 0.5, "trials": 20}
    config = {"model": model, "length": length, "statistics": [statistic], "alpha": 0.05}
    return mcsim.run(config | {"replicates": replicates}, jobs=1).summary.empirical_quantile[0]


def loop(length: int, replicates: int, statistic: str, share: float = SHARE) -> float:
    values = by_hand(np.random.default_rng(1), length, replicates, share, statistic == "lrt")
    return np.quantile(values, 0.95, method="inverted_cdf")


def counts_loop(length: int, replicates: int) -> float:
    values = counts_by_hand(np.random.default_rng(1), length, replicates)
    return np.quantile(values, 0.95, method="inverted_cdf")


def compare(works: dict[str, Any], sections: int) -> dict[str, float]:
    """ns a section, of works that must give the same quantile."""
    quantiles = [work() for work in works.values()]
    np.testing.assert_allclose(quantiles, quantiles[0], rtol=0.05)
    return {name: 1e9 * each / sections for name, each in in_turn(works, 3).items()}


def generators(sections: int = 20_000_000) -> dict[str, tuple[float, float]]:
    found = {}

    def add(name: str, count: int, own: Any, by_loop: Any) -> None:
        times = compare({"mcsim": own, "loop": by_loop}, count)
        found[name] = times["mcsim"], times["loop"]

    for length in LENGTHS:
        for statistic in ("lrt", "score"):
            given = (length, sections // length, statistic)
            works = functools.partial(study, *given, contaminated), functools.partial(loop, *given)
            add(f"contaminated normal, {statistic}, K = {length}", sections, *works)
        few = (length, sections // 5 // length)
        own = functools.partial(study, *few, "score", beta_binomial)
        name = f"beta-binomial, score, K = {length}"
        add(name, sections // 5, own, functools.partial(counts_loop, *few))
    return found


def in_python() -> None:
    header("a generator that numba cannot compile", "ns a section")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcsim.McsimWarning)
        for length in LENGTHS:
            work = functools.partial(study, length, 20_000, "lrt", interpreted)
            cost = 1e9 * in_turn({"": work}, 3)[""] / (20_000 * length)
            row(f"K = {length}", cost)


def statistics(sections: int) -> None:
    header("a statistic, ns a section", "plug-in", "built-in", "numba loop", "the function alone")
    jitted = numba.njit(error_model="numpy")(own_score.function)
    for length in LENGTHS:
        given, edge = (length, sections // length), math.ceil(TRIM * length)
        works = {
            "plug-in": functools.partial(study, *given, own_score),
            "built-in": functools.partial(study, *given, "score"),
            "loop": functools.partial(loop, *given, "score", 0.0),
        }
        example = np.random.default_rng(1).normal(size=length), np.arange(edge, length - edge + 1)
        alone = functools.partial(function_alone, jitted, *example, given[1])
        cost = 1e9 * in_turn({"": alone}, 3)[""] / sections
        row(f"K = {length}", *compare(works, sections).values(), cost)


def compiling() -> None:
    header("a small study in a new process", "seconds")
    code = "import benchmarks.plugins as b; b.study(50, 100, b.own_score, b.contaminated)"
    with tempfile.TemporaryDirectory() as cache:
        for name in ("with an empty cache", "again"):
            start = time.perf_counter()
            python("-c", code, NUMBA_CACHE_DIR=cache)
            row(name, time.perf_counter() - start)


def main() -> None:
    beside_a_loop("a generator, ns a section", generators)
    print()
    in_python()
    print()
    statistics(10_000_000)
    print()
    compiling()


if __name__ == "__main__":
    main()
