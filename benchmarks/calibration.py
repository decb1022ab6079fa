"""Seeded studies, larger than the tests can afford: sizes, and the coverage of intervals."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import mcsim
from benchmarks.measure import TABLE_1, header, row
from benchmarks.startup import beside_the_truth

RUNS = 4000
Maker = Callable[[np.random.Generator, Any], np.ndarray]

MAKERS: dict[str, Maker] = {
    "bernoulli": lambda rng, level: rng.random(len(level)) < level,
    "poisson": lambda rng, level: rng.poisson(level),
    "normal_mean": lambda rng, level: rng.normal(level),
    "normal": lambda rng, level: rng.normal(level),
    "exponential": lambda rng, level: rng.exponential(level),
}


def _rate(hits: list[bool]) -> str:
    rate = np.mean(hits)
    return f"{rate:.3f} ± {np.sqrt(rate * (1 - rate) / len(hits)):.3f}"


def main() -> None:
    warnings.simplefilter("ignore", mcsim.McsimWarning)
    both = beside_the_truth(mcsim.run(TABLE_1, replicates=10**6).summary)
    truth = both.rejection_rate_true
    distance = ((both.rejection_rate - truth).abs() / np.sqrt(truth * (1 - truth) / 10**6)).max()
    print(
        f"Table 1, 1e6 replicates: all {len(both)} sizes are within "
        f"{distance:.2f} standard errors.\n"
    )

    header("data, K = 20", "size of the default test at 0.05")
    for family, level in [("bernoulli", 0.1), ("poisson", 0.2), ("normal_mean", 0), ("normal", 0)]:
        rng = np.random.default_rng(20)
        series = (MAKERS[family](rng, np.full(20, level)) for _ in range(RUNS))
        tests = (
            mcsim.change_test(x, family=family, seed=seed, jobs=1) for seed, x in enumerate(series)
        )
        row(f"{family}{f', {level}' if level else ''}", _rate([each.reject for each in tests]))

    print()
    header("change", "K", "true location", "power", "coverage", "when detected", "median width")
    for family, before, after, length, location in [
        ("normal_mean", 0, 0.5, 100, 50),
        ("normal_mean", 0, 1, 100, 50),
        ("normal_mean", 0, 2, 100, 50),
        ("normal_mean", 0, 1, 100, 15),
        ("normal_mean", 0, 1.5, 20, 10),
        ("normal", 0, 1, 100, 50),
        ("exponential", 1, 3, 100, 30),
        ("poisson", 3, 1, 100, 40),
        ("poisson", 0.2, 0.8, 100, 50),
        ("bernoulli", 0.2, 0.6, 100, 50),
    ]:
        rng, levels = (
            np.random.default_rng(95),
            np.repeat([before, after], [location, length - location]),
        )
        series = (MAKERS[family](rng, levels) for _ in range(RUNS // 2))
        options = {"family": family, "replicates": 999, "jobs": 1}
        tests = [mcsim.change_test(x, seed=seed, **options) for seed, x in enumerate(series)]
        covered = [each.interval[0] <= location <= each.interval[1] for each in tests]
        detected = [hit for hit, each in zip(covered, tests, strict=True) if each.reject]
        width = int(np.median([each.interval[1] - each.interval[0] + 1 for each in tests]))
        power = len(detected) / len(tests)
        row(
            f"{family}, {before} to {after}",
            length,
            location,
            power,
            _rate(covered),
            _rate(detected),
            width,
        )
