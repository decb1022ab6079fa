"""A study of each scenario beside a plain numba loop, natively and with AVX2 alone.

Times are nanoseconds for a section of a replicate, on one core, for Table 1's six statistics at
K = 500. Before anything is timed, both must give Wald's statistic the same law.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from scipy import stats

import mcsim
from benchmarks.measure import beside_a_loop, in_turn
from benchmarks.numba_baseline import scanner
from benchmarks.speed import Baselines, run_into_folder, workload
from mcsim.config.loading import load_study
from mcsim.families import get_family

MANY, FEW = 50_000, 2000
NORMAL, POISSON = {"family": "normal_mean"}, {"family": "poisson", "rate": 3}
STEPS = [{"at": 0.25, "mean": 0.2}, {"at": 0.6, "mean": -0.2}]
WORKLOADS = {
    "ma": workload(NORMAL | {"ma": 0.5}),
    "ar and ma": workload(NORMAL | {"ar": 0.3, "ma": 0.3}),
    "garch": workload(NORMAL | {"garch": [0.1, 0.8]}),
    "outliers": workload(NORMAL | {"outliers": 0.05}),
    "slope": workload(NORMAL | {"slope": 0.001}),
    "df 1.5": workload(NORMAL | {"df": 1.5}),
    "until": workload(NORMAL) | {"change": {"at": 0.4, "until": 0.6, "mean": 0.2}},
    "over": workload(NORMAL) | {"change": {"at": 0.3, "over": 0.4, "mean": 0.2}},
    "steps": workload(NORMAL) | {"change": {"steps": STEPS}},
    "copula, poisson": workload(POISSON | {"ar": 0.5}),
    "copula, negative binomial": workload(POISSON | {"ar": 0.5, "overdispersion": 3}),
    "copula, binomial": workload({"family": "binomial", "theta": 0.3, "trials": 20, "ar": 0.5}),
    "copula, gamma": workload({"family": "gamma", "shape": 2.5, "ar": 0.5}),
}
# The laws of the copulas' sections, which the loop looks up in a table.
LAWS = {
    "copula, poisson": stats.poisson(3),
    "copula, negative binomial": stats.nbinom(1.5, 1 / 3),
    "copula, binomial": stats.binom(20, 0.3),
    "copula, gamma": stats.gamma(2.5),
}
GRID = np.linspace(-7, 7, 1401)


@njit
def _draw(x: np.ndarray, means: np.ndarray, noise: Any, lead_in: int, table: np.ndarray) -> None:
    df, a, b, ar, ma, outliers, slope = noise
    variance, last, share = 1.0, 0.0, math.sqrt(1 - ar * ar)
    scale = 1 / math.sqrt(1 + ma * ma + 2 * ma * ar)
    for k in range(-lead_in, len(x)):
        z = np.random.standard_t(df) if df <= 2 else np.random.standard_normal()
        if a:
            z *= math.sqrt(variance)
            variance = 1 - a - b + a * z * z + b * variance
        if k > -lead_in:
            z = ar * last + share * z
        z, last = (z + ma * last) * scale, z
        if k < 0:
            continue
        if outliers and np.random.random() < outliers:
            z *= 10
        if len(table) == len(GRID):
            i, t = divmod(min(max(z + 7, 0), 13.9) * 100, 1)
            x[k, 0] = table[int(i)] * (1 - t) + table[int(i) + 1] * t
        else:
            x[k, 0] = np.searchsorted(table, z) if len(table) else means[k] + slope * k + z


def _simulator(kind: str) -> Callable[..., np.ndarray]:
    scan = scanner(kind)

    @njit
    def simulate(count: int, model: Any, sizes: np.ndarray, shape: float, plan: Any) -> np.ndarray:
        x, best = np.empty((len(sizes), 1)), np.empty((count, 3 + len(plan[2])))
        where = np.empty(best.shape, np.int32)
        for r in range(count):
            _draw(x, *model)
            scan(x, sizes, shape, plan, best[r], where[r])
        return best

    return simulate


SIMULATORS = {kind: _simulator(kind) for kind in ("normal_mean", "poisson", "binomial", "gamma")}


def plain_loop(name: str, condition: Any) -> Callable[[], np.ndarray]:
    given, baseline = condition.parameters, Baselines(condition, WORKLOADS[name])
    table, means = np.zeros(0), np.zeros(condition.length)
    if name not in LAWS:
        means = condition.model.by_section("mean")
    elif condition.family == "gamma":
        table = LAWS[name].ppf(stats.norm.cdf(GRID))
    else:
        table = stats.norm.isf(LAWS[name].sf(np.arange(LAWS[name].isf(1e-15))))
    others = (given.get(each, 0.0) for each in ("ar", "ma", "outliers", "slope"))
    noise = (given.get("df", math.inf), *given.get("garch", (0.0, 0.0)), *others)
    lead_in = sum(n.lead_in(given) for n in get_family(condition.family).noises if n.is_on(given))
    model, simulate = (means, noise, lead_in, table), SIMULATORS[baseline.kind]
    return lambda: simulate(FEW, model, baseline.setting.sizes, baseline.shape, baseline.plan)


def measure(name: str, repeats: int) -> tuple[float, float]:
    config = WORKLOADS[name]
    conditions = load_study(config).conditions
    loops = [plain_loop(name, each) for each in conditions]
    with warnings.catch_warnings(action="ignore", category=mcsim.McsimWarning):
        values = mcsim.run(config, replicates=5 * FEW, jobs=1).replicates()
    for condition, loop in zip(conditions, loops, strict=True):
        own = values.value[(values.condition == condition.id) & (values.statistic == "wald")]
        assert stats.ks_2samp(own, loop()[:, -1]).pvalue > 1e-6, name
    works = {
        "mcsim": lambda: run_into_folder(config, MANY),
        "loop": lambda: [each() for each in loops],
    }
    times, sections = in_turn(works, repeats), sum(each.length for each in conditions)
    return 1e9 * times["mcsim"] / (MANY * sections), 1e9 * times["loop"] / (FEW * sections)


def probe() -> dict[str, tuple[float, float]]:
    return {name: measure(name, 3) for name in WORKLOADS}


def main() -> None:
    beside_a_loop("scenario", probe)
