"""mcsim beside the alternatives, on one core. Times are nanoseconds for a section of a replicate.

mcsim is timed through `mcsim.run` into a folder, with each `keep`. The baselines only
draw and maximise. Before anything is timed, all must give the same values on the same data.
"""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mcsim
from benchmarks import numba_baseline, numpy_baseline
from benchmarks.measure import TABLE_1, header, in_turn, on_each_target, row
from mcsim.config.condition import Condition
from mcsim.config.loading import load_study
from mcsim.formulas.contract import accumulate_sums
from mcsim.jit.compile import kernel
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array, lanes
from mcsim.study.simulators import make_simulator

MCSIM_CELLS, BASELINE_CELLS, BATCH_CELLS = 10**8, 2 * 10**6, 2**14
BINOMIAL = {"family": "binomial", "theta": 0.5, "trials": 20}
UNEQUAL = {"per_section": np.resize(mcsim.lindisfarne().total, 500).tolist()}
TWENTY = np.linspace(-1.9, 1.9, 20).round(2).tolist()


def workload(model: dict[str, Any], length: Any = 500, lambdas: Any = (0, 1, 2)) -> dict[str, Any]:
    statistics = [
        "modified_lrt",
        "darling_erdos",
        {"power_divergence": {"lambda": lambdas}},
        "wald",
    ]
    return TABLE_1 | {"model": model, "length": length, "statistics": statistics}


WORKLOADS = {
    "Table 1": workload(BINOMIAL, [64, 300, 500]),
    "Table 1 at θ = 0.3": workload(BINOMIAL | {"theta": 0.3}, [64, 300, 500]),
    "Bernoulli": workload({"family": "bernoulli", "theta": 0.5}),
    "unequal trials, θ = 0.1": workload(BINOMIAL | {"theta": 0.1, "trials": UNEQUAL}),
    "1e6 trials": workload(BINOMIAL | {"trials": 10**6}),
    "twenty λ": workload(BINOMIAL, lambdas=TWENTY),
    "multinomial": workload({"family": "multinomial", "probs": [0.2, 0.3, 0.5], "trials": 20}),
    "poisson": workload({"family": "poisson", "rate": 3}),
    "gamma": workload({"family": "gamma", "shape": 2.5}),
    "exponential": workload({"family": "exponential"}),
    "normal_mean": workload({"family": "normal_mean"}),
    "normal_variance": workload({"family": "normal_variance"}),
    "normal": workload({"family": "normal"}),
    "mvnormal_mean, d = 3": workload({"family": "mvnormal_mean", "mean": [0, 0, 0]}),
    "mvnormal, d = 2": workload({"family": "mvnormal", "mean": [0, 0]}),
    **{f"K = {k:,}": workload(BINOMIAL, k) for k in (20, 500, 10**4, 10**5, 10**6)},
}


@kernel
def _sum(data: np.ndarray, sums: np.ndarray, nothing: np.ndarray) -> None:
    for group in range(len(data)):
        accumulate_sums(lanes(data[group]), lanes(data[group])[0], nothing, lanes(sums))


class Baselines:
    def __init__(self, condition: Condition, config: dict[str, Any]) -> None:
        self.condition, self.setting = condition, condition.setting()
        self.statistics = load_study(config).statistics
        family, parameters, setting = condition.family, condition.parameters, self.setting
        aliases = {"bernoulli": "binomial", "exponential": "gamma", "mvnormal_mean": "normal_mean"}
        self.kind, self.shape = aliases.get(family, family), parameters.get("shape", 1.0)
        law = parameters.get("theta") or parameters.get("probs") or parameters.get("rate") or 0
        self.law = np.array(law, float, ndmin=1)
        lambdas = np.array(config["statistics"][2]["power_divergence"]["lambda"], float)
        edge = max(setting.length // 20, setting.min_side)
        self.plan = (edge, setting.min_side, lambdas, setting.dimension, float(setting.sample_size))

    def numpy(self, replicates: int) -> None:
        rng, sizes = np.random.default_rng(0), self.setting.sizes
        trials = int(sizes[0]) if np.ptp(sizes) == 0 else sizes.astype(int)
        batch = max(BATCH_CELLS // len(sizes), 1)
        for _ in range(0, replicates, batch):
            size = (batch, len(sizes))
            if self.kind == "binomial":
                x = (
                    rng.random(size) < self.law[0]
                    if sizes.max() == 1
                    else rng.binomial(trials, self.law[0], size)
                )
            elif self.kind == "multinomial":
                x = rng.multinomial(trials, self.law, size)
            elif self.kind == "poisson":
                x = rng.poisson(self.law[0], size)
            elif self.kind == "gamma":
                x = rng.standard_gamma(self.shape, size)
            else:
                x = rng.standard_normal((*size, self.setting.width))
            numpy_baseline.maxima(self.kind, x.reshape(*size, -1), sizes, self.shape, self.plan)

    def numba(self, replicates: int) -> None:
        simulate = numba_baseline.simulator(self.kind)
        simulate(
            replicates, self.setting.width, self.setting.sizes, self.law, self.shape, self.plan
        )

    def floor(self, replicates: int) -> None:
        """mcsim's own sampler and a cumulative sum, with no statistic."""
        length, width = self.setting.length, self.setting.width
        sampler, key = self.condition.sampler(), self.condition.key(0)
        data = lane_array(max(2**16 // (length * width * LANES), 1), length, width)
        sums, nothing = lane_array(length + 1, width), np.zeros(0)
        for first in range(0, replicates, len(data) * LANES):
            sampler(key, first, data)
            _sum(data, sums, nothing)

    def kernels(self, replicates: int) -> None:
        """mcsim doing just what the baselines do."""
        simulator, key = make_simulator(self.condition, self.statistics), self.condition.key(0)
        for first in range(0, replicates, 2**14):
            simulator.run(key, first, min(first + 2**14, replicates))

    def check(self, data: np.ndarray, expected: np.ndarray) -> None:
        sizes, looped = self.setting.sizes, np.empty(expected.T.shape)
        for x, best in zip(data, looped, strict=True):
            numba_baseline.scanner(self.kind)(
                x, sizes, self.shape, self.plan, best, np.empty(len(best), np.int32)
            )
        for found in (
            looped.T,
            numpy_baseline.maxima(self.kind, data, sizes, self.shape, self.plan),
        ):
            # The baselines' textbook formulas cancel in large samples, and only near infinity.
            finite = expected < 100
            np.testing.assert_allclose(found[finite], expected[finite], rtol=1e-4, atol=1e-4)
            assert (found[~finite] > 99).all()


def sample_with_values(
    config: dict[str, Any], condition: Condition
) -> tuple[np.ndarray, np.ndarray]:
    """Some replicates, and mcsim's stored values for them."""
    count = 2 if condition.length > 10**4 else 30
    with warnings.catch_warnings(action="ignore", category=mcsim.McsimWarning):
        results = mcsim.run(config | {"length": condition.length}, replicates=count)
    data = np.array([results.regenerate(condition.id, r) for r in range(count)], float)
    return data.reshape(count, condition.length, -1), results.replicates().value.to_numpy().reshape(
        -1, count
    )


def run_into_folder(config: dict[str, Any], replicates: int, jobs: int = 1) -> Any:
    """Returns the folder, to be deleted once the clock has stopped."""
    folder = tempfile.TemporaryDirectory()
    with warnings.catch_warnings(action="ignore"):
        mcsim.run(config, folder.name, replicates=replicates, jobs=jobs)
    return folder


def measure(config: dict[str, Any]) -> dict[str, float]:
    conditions = load_study(config).conditions
    baselines = [Baselines(each, config) for each in conditions]
    for each in baselines:
        each.check(*sample_with_values(config, each.condition))
    sections = sum(each.length for each in conditions)
    many = max(MCSIM_CELLS // sections, 320) * len(conditions)
    few = max(BASELINE_CELLS // sections, 2)

    def over_conditions(name: str, count: int) -> Callable[[], Any]:
        return lambda: [getattr(each, name)(count) for each in baselines]

    counts = {"numpy": few, "numba": few, "floor": many, "kernels": many}
    works = {name: over_conditions(name, count) for name, count in counts.items()}
    works["stored"] = lambda: run_into_folder(config, many)
    works["summary"] = lambda: run_into_folder(config | {"keep": "summary"}, many)
    times = in_turn(works, 5)
    return {name: 1e9 * each / (counts.get(name, many) * sections) for name, each in times.items()}


def time_r(task: str, config: dict[str, Any], replicates: int) -> float:
    (condition,) = load_study(config).conditions
    data, expected = sample_with_values(config, condition)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "data.csv"), data[..., 0].T, delimiter=",")
        command = ["Rscript", Path(__file__).with_name("baselines.R"), task, str(replicates), path]
        elapsed, *values = map(float, subprocess.check_output(command).split())
    np.testing.assert_allclose(
        values, expected[-1] if task == "fstats" else expected.T.ravel(), rtol=1e-6
    )
    return 1e9 * elapsed / (replicates * condition.length)


def probe() -> dict[str, dict[str, float]]:
    return {name: measure(config) for name, config in WORKLOADS.items()}


def main() -> None:
    columns = {
        "stored": "stored",
        "summary": "summary",
        "kernels": "kernels",
        "floor": "floor",
        "numba": "numba loop",
        "numpy": "NumPy",
    }
    found = on_each_target(probe)
    for target, own in found.items():
        header(target, *columns.values(), "× numba loop", "× the faster")
        for name, ns in own.items():
            ratios = (
                f"{baseline / ns['stored']:.1f}, {baseline / ns['summary']:.1f}"
                for baseline in (ns["numba"], min(ns["numba"], ns["numpy"]))
            )
            row(name, *map(ns.get, columns), *ratios)
        print()
    if shutil.which("Rscript"):
        header("R, K = 500", "R", "× R")
        for title, task, name, replicates in [
            ("vectorised, binomial", "binomial", "K = 500", 4000),
            ("vectorised, normal_mean", "normal_mean", "normal_mean", 4000),
            ("strucchange `Fstats` loop, normal_mean (wald only)", "fstats", "normal_mean", 20),
        ]:
            ns_in_r = time_r(task, WORKLOADS[name], replicates)
            row(title, ns_in_r, ns_in_r / found["native"][name]["stored"])
