"""`phi_divergence` beside `power_divergence`, on one core. Times are nanoseconds for a section.

Both draw their replicates and find the maximum; nothing is stored, which would add the same time
to each. What is fitted to a φ once in a process is done before the clock starts.
"""

import time
from typing import Any

from benchmarks.measure import TABLE_1, header, on_each_target, row
from mcsim.config.loading import load_study
from mcsim.study.simulators import make_simulator

MODELS = {
    "binomial": {"theta": 0.5, "trials": 20},
    "multinomial": {"probs": [0.2, 0.3, 0.5], "trials": 20},
    "normal_mean": {},
    "mvnormal_mean": {"mean": [0, 0, 0]},
    "poisson": {"rate": 3},
    "gamma": {"shape": 2.5},
    "exponential": {},
    "normal_variance": {},
    "normal": {},
    "mvnormal": {"mean": [0, 0]},
}
LENGTHS = (50, 500)
SECTIONS = 4 * 10**6
POWER = {"power_divergence": {"lambda": 2 / 3}}
PHI = {"phi_divergence": {"phi": "jensen_shannon"}}


def nanoseconds(family: str, length: int, statistic: Any, sections: int = SECTIONS) -> float:
    model = {"family": family, **MODELS[family]}
    study = load_study(TABLE_1 | {"model": model, "length": length, "statistics": [statistic]})
    (condition,), count, times = study.conditions, sections // length, []
    simulator = make_simulator(condition, study.statistics)
    for _ in range(4):
        start = time.thread_time()
        simulator.run(condition.key(0), 0, count)
        times.append(time.thread_time() - start)
    return 1e9 * min(times) / (count * length)


def probe() -> dict[str, list[float]]:
    return {
        f"{family}, K = {length}": [nanoseconds(family, length, each) for each in (PHI, POWER)]
        for family in MODELS
        for length in LENGTHS
    }


def main() -> None:
    found = on_each_target(probe)
    header("jensen_shannon", *(f"{c}, {t}" for t in found for c in ("φ", "λ = 2/3", "×")))
    for name in found["native"]:
        pairs = (each[name] for each in found.values())
        row(name, *(cell for phi, power in pairs for cell in (phi, power, phi / power)))
