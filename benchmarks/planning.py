"""How long a plan takes, and how often it and the interval of adjusted power are right."""

import contextlib
import warnings
from typing import Any

import numpy as np
import pandas as pd

import mcsim
from benchmarks.measure import header, row, seconds
from mcsim.summary.power import Z95
from mcsim.summary.samples import sample_power

_PARAMETERS = {"bernoulli": "theta", "poisson": "rate", "normal_mean": "mean"}


def _study(family: str, before: float, after: float, at: float = 0.5, **keys: Any) -> dict:
    name = _PARAMETERS[family]
    design = {"model": {"family": family, name: before}, "change": {"at": at, name: after}}
    return design | {"statistics": "lrt", "alpha": 0.05} | keys


def _name(study: dict) -> str:
    (family, before), (at, after) = study["model"].values(), study["change"].values()
    return f"{family} {before} to {after} at {at}, {study['statistics']}, α {study['alpha']}"


def _exact_powers(study: dict, lengths: Any) -> pd.Series:
    summary = mcsim.run(study | {"length": list(lengths)}, method="exact").summary
    return summary.dropna(subset="change_at").set_index("length").adjusted_power


def power_intervals(runs: int = 2000, replicates: int = 1000) -> None:
    header(f"Coverage of adjusted power, {runs:,} runs", "power", "± 1.96 se", "interval")
    for study in [
        _study("poisson", 0.01, 0.05, length=40),
        _study("poisson", 0.05, 0.4, length=30),
        _study("bernoulli", 0.1, 0.5, length=20, alpha=0.01),
        _study("bernoulli", 0.1, 0.5, length=20, statistics="score"),
        _study("poisson", 10, 13, length=40),
        _study("poisson", 2, 6.5, length=30),
    ]:
        truth = _exact_powers(study, [study["length"]]).item()
        values = mcsim.run(study, replicates=runs * replicates).replicates().value.to_numpy()
        nulls, changes = np.sort(values.reshape(2, runs, replicates))
        found = pd.DataFrame(map(sample_power, nulls, changes, [study["alpha"]] * runs))
        near = (found.adjusted_power - truth).abs() <= Z95 * found.adjusted_power_se
        inside = (found.adjusted_power_low <= truth) & (truth <= found.adjusted_power_high)
        rates = (f"{each:.3f}" for each in (truth, near.mean(), inside.mean()))
        row(f"{_name(study)}, K {study['length']}", *rates)


def planned_lengths(runs: int = 40, replicates: int = 2000) -> None:
    """Against the exact power at every length."""
    header("Planned lengths", "exact plans right", "least for 0.8", f"coverage, {runs} plans")
    for study, longest in [
        (_study("poisson", 2, 4), 50),
        (_study("poisson", 0.1, 0.8, 0.3), 80),
        (_study("bernoulli", 0.1, 0.7, 0.9, statistics="score"), 90),
        (_study("bernoulli", 0.5, 0.95, statistics="modified_lrt"), 50),
    ]:
        truth, targets = _exact_powers(study, range(10, longest)), np.arange(0.45, 0.86, 0.05)
        right = sum(
            mcsim.plan(study, each, method="exact").length[0] == (truth >= each).idxmax()
            for each in targets
        )
        least = (truth >= 0.8).idxmax()
        found = pd.concat(
            mcsim.plan(study, method="simulate", replicates=replicates, seed=seed)
            for seed in range(runs)
        )
        inside = (found.length_low <= least) & (least <= found.length_high)
        row(_name(study), f"{right} of {len(targets)}", str(least), f"{inside.mean():.2f}")


def times() -> None:
    header("A plan for power 0.8", "length", "seconds")
    for study in [
        *(_study("normal_mean", 0, each) for each in (1, 0.5, 0.1, 0.001)),
        _study("poisson", 2, 3),
        _study("bernoulli", 0.1, 0.3),
    ]:
        lengths = ["not reached"]

        def work(study: dict = study, lengths: list[str] = lengths) -> None:
            with contextlib.suppress(mcsim.InputError):
                found = mcsim.plan(study)
                lengths[0] = f"{found.length[0]:,} ({found.method[0]})"

        taken = seconds(work, 2)
        row(_name(study), lengths[0], taken)


def main() -> None:
    warnings.simplefilter("ignore", mcsim.McsimWarning)
    times()
    power_intervals()
    planned_lengths()


if __name__ == "__main__":
    main()
