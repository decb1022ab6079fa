"""How often each diagnostic is raised, on data that suit their family and on data that do not."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import mcsim
from benchmarks.measure import header, row
from benchmarks.series import SIGNALS, autoregression, draw_signal
from mcsim.analysis.diagnostics import diagnose_fit
from mcsim.analysis.testing import Tester
from mcsim.api.sequences import ScanOptions, read_series
from mcsim.api.statistics import read_statistic
from mcsim.parallel import NoProgress
from mcsim.procedures.resampling import Resampler

RUNS = 400
Case = tuple[dict[str, Any], Callable[[np.random.Generator], Any]]


def step(*levels: float, length: int = 100) -> np.ndarray:
    return np.repeat(levels, length // len(levels)).astype(float)


def wave(period: float, length: int) -> np.ndarray:
    return np.sin(2 * np.pi * np.arange(length) / period)


def without_a_decade(values: np.ndarray) -> pd.Series:
    return pd.Series(values, range(1901, 1901 + len(values))).drop(range(1941, 1951))


MEAN, BOTH, COUNTS = {"family": "normal_mean"}, {"family": "normal"}, {"family": "poisson"}
KNOWN = MEAN | {"known_variance": True, "sd": 1}
SIZES = np.geomspace(2, 2000, 100).round()[np.arange(100) * 37 % 100].astype(int)
SUITED: dict[str, Case] = {
    **{
        f"normal_mean, K = {length:,}": (MEAN, lambda rng, n=length: rng.normal(size=n))
        for length in (20, 100, 1000)
    },
    "normal_mean, a shift of 1 sd": (MEAN, lambda rng: rng.normal(step(0, 1))),
    "normal_mean, four changes": (MEAN, lambda rng: rng.normal(step(0, 2, -1, 50, 48))),
    "known sd, a shift": (KNOWN, lambda rng: rng.normal(step(0, 1))),
    "normal": (BOTH, lambda rng: rng.normal(size=100)),
    "normal, sd 1 to 2": (BOTH, lambda rng: rng.normal(0, step(1, 2))),
    "normal, three changes": (BOTH, lambda rng: rng.normal(step(0, 3, 3, 0), step(1, 1, 5, 1))),
    "normal_variance, sd 1 to 3": (
        {"family": "normal_variance", "mean": 0},
        lambda rng: rng.normal(0, step(1, 3)),
    ),
    "normal_trend, a bend": (
        {"family": "normal_trend"},
        lambda rng: rng.normal(step(0.1, -0.1).cumsum()),
    ),
    "mvnormal, 3 columns": ({"family": "mvnormal"}, lambda rng: rng.normal(size=(100, 3))),
    "poisson, 0.2": (COUNTS, lambda rng: rng.poisson(step(0.2))),
    "poisson, 0.5 to 3 to 40": (COUNTS, lambda rng: rng.poisson(step(0.5, 3, 40))),
    "binomial, 2 to 2,000 trials, a change": (
        {"family": "binomial", "trials": SIZES},
        lambda rng: rng.binomial(SIZES, step(0.1, 0.2)),
    ),
    "bernoulli, 0.1 to 0.6": ({"family": "bernoulli"}, lambda rng: rng.binomial(1, step(0.1, 0.6))),
    "multinomial": (
        {"family": "multinomial"},
        lambda rng: rng.multinomial(20, [0.1, 0.3, 0.6], 100),
    ),
    "exponential, 1 to 4": ({"family": "exponential"}, lambda rng: rng.exponential(step(1, 4))),
    **{name: (MEAN, lambda rng, name=name: draw_signal(name, rng)) for name in SIGNALS},
}
UNSUITED: dict[str, Case] = {
    "0.05·t + N(0, 0.3²), K = 200": (MEAN, lambda rng: rng.normal(0.05 * np.arange(200), 0.3)),
    "a rise of 4 sd": (MEAN, lambda rng: rng.normal(np.linspace(0, 4, 100))),
    "poisson, rising from 5 to 30": (COUNTS, lambda rng: rng.poisson(np.linspace(5, 30, 100))),
    "a wave of ±1 sd, period 12": (MEAN, lambda rng: rng.normal(wave(12, 100))),
    "a wave of ±3 sd, period 50": (MEAN, lambda rng: rng.normal(3 * wave(50, 100))),
    "0.2 sd a year, a decade missing": (
        {"family": "normal_trend"},
        lambda rng: without_a_decade(rng.normal(0.2 * np.arange(110))),
    ),
    **{
        f"AR(1) at {ar}": (MEAN, lambda rng, ar=ar: autoregression(rng, 100, ar))
        for ar in (0.3, 0.5, 0.8)
    },
    "t with 3 df, normal": (BOTH, lambda rng: rng.standard_t(3, 100)),
    "lognormal, normal_mean": (MEAN, lambda rng: rng.lognormal(size=100)),
    "a shift, and one value of 50 sd": (
        MEAN,
        lambda rng: rng.normal(step(0, 1)) + 50 * (np.arange(100) == rng.integers(100)),
    ),
    "negative binomial, mean 500, size 5, K = 200": (
        COUNTS,
        lambda rng: rng.negative_binomial(5, 5 / 505, 200),
    ),
    "counts with twice Poisson's variance": (COUNTS, lambda r: r.negative_binomial(5, 0.5, 100)),
    "sd 1.5, known sd 1": (KNOWN, lambda rng: rng.normal(0, 1.5, 100)),
    "sd 1 to 3, normal_mean": (MEAN, lambda rng: rng.normal(0, step(1, 3))),
}


def causes(x: np.ndarray, options: dict[str, Any]) -> list[str]:
    """Those of `segment` with the default statistic and p-value."""
    known = {name: value for name, value in options.items() if name != "family"}
    tester = Tester(
        read_statistic({}), "simulated", 0.05, None, 0.95, Resampler(0, 1, NoProgress())
    )
    series = read_series(x, options["family"], known, ScanOptions)
    return [each.cause for each in diagnose_fit(series, tester)]


def main(runs: int = RUNS) -> None:
    for title, cases in [("suited to the family", SUITED), ("not suited", UNSUITED)]:
        header(f"data {title}", "any diagnostic", "by cause")
        for name, (options, draw) in cases.items():
            rng = np.random.default_rng(15)
            found = [causes(draw(rng), options) for _ in range(runs)]
            counts = Counter(cause for each in found for cause in each).most_common()
            shares = ", ".join(f"{cause} {count / runs:.3f}" for cause, count in counts)
            row(name, f"{np.mean([*map(bool, found)]):.3f}", shares)
        print()
    header("AR(1) at", "dependence, in a test for one change")
    for ar in (0, 0.3, 0.5, 0.8):
        rng, raised = np.random.default_rng(15), 0
        for _ in range(runs):
            with warnings.catch_warnings(action="ignore"):
                test = mcsim.change_test(autoregression(rng, 100, ar), **MEAN, p_value="asymptotic")
            raised += any(each.cause == "dependence" for each in test.diagnostics)
        row(str(ar), f"{raised / runs:.3f}")
