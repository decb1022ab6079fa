"""`keep: summary`: its promises against a full run, and its time, memory and disk at scale.

python -m benchmarks.summaries 1e9    # the second part alone, with that many replicates
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mcsim
from benchmarks.measure import TABLE_1, header, row, time_and_peak

STUDY = TABLE_1 | {"length": 64}
MODELS = {
    "binomial": (STUDY["model"], {"theta": 0.55}),
    "bernoulli": ({"family": "bernoulli", "theta": 0.1}, {"theta": 0.3}),
    "normal_mean": ({"family": "normal_mean"}, {"mean": 0.5}),
    "exponential": ({"family": "exponential"}, {"mean": 1.5}),
}
REPLICATES, SHARDS = 10**6, 3
EQUAL = ["replicates", "rejection_rate", "n_infinite", "location_bias", "location_rmse"]


def summaries(study: dict[str, Any], folder: Path) -> Iterator[pd.DataFrame]:
    """With 1 worker, with 2, from shards, and after a kill."""
    study = study | {"keep": "summary"}
    yield from (mcsim.run(study, jobs=jobs).summary for jobs in (1, 2))
    for number in range(1, SHARDS + 1):
        mcsim.run(study, folder / f"shard{number}", shard=f"{number}/{SHARDS}")
    yield mcsim.merge(folder / "shard*", folder / "merged").summary
    (path := folder / "study.yaml").write_text(json.dumps(study))
    command = ["run", path, "--out", out := folder / "killed", "--jobs", "1", "--quiet"]
    with subprocess.Popen([sys.executable, "-m", "mcsim", *command]) as process:
        while process.poll() is None and not any(out.glob("tallies/*.parquet")):
            time.sleep(0.005)
        process.kill()
    assert not mcsim.open_results(out).complete, "the kill came too late"
    yield mcsim.run(study, out).summary


def promises() -> None:
    header("family", "rows", "all ways alike", "counts equal", "quantile's excess: least", "most")
    for name, (model, change) in MODELS.items():
        study = STUDY | {"model": model, "change": {"at": 0.5, **change}, "replicates": REPLICATES}
        full = mcsim.run(study).summary
        with tempfile.TemporaryDirectory() as folder:
            kept, *others = summaries(study, Path(folder))
        true, found = full.empirical_quantile, kept.empirical_quantile
        excess = ((found - true) / true.abs()).mask(found == true, 0)
        verdicts = all(map(kept.equals, others)), kept[EQUAL].equals(full[EQUAL])
        ends = (f"{each:.1e}" for each in (np.min(excess.values), np.max(excess.values)))
        row(name, len(kept), *("yes" if each else "NO" for each in verdicts), *ends)


def at_scale(replicates: int) -> None:
    header("replicates", "seconds", "peak MB", "MB on disk", "files")
    study = STUDY | {"keep": "summary"}
    for count in (replicates // 100, replicates):
        with tempfile.TemporaryDirectory() as folder:
            run = f"mcsim.run({study!r}, {folder!r}, replicates={count})"
            elapsed, peak = time_and_peak(f"mcsim.run({study!r})", run)
            sizes = [each.stat().st_size for each in Path(folder).rglob("*") if each.is_file()]
            simulated = mcsim.open_results(folder).summary
        row(f"{count:,}", elapsed, peak, sum(sizes) / 1e6, len(sizes))
    exact = mcsim.run(STUDY, method="exact").summary
    print()
    header("statistic", "α", "simulated size", "exact size", "difference in standard errors")
    for own, true in zip(simulated.itertuples(), exact.rejection_rate, strict=True):
        name = own.statistic + ("" if np.isnan(own.lambda_) else f", λ = {own.lambda_:g}")
        error = np.sqrt(true * (1 - true) / replicates)
        rates = (f"{each:.6f}" for each in (own.rejection_rate, true))
        row(name, own.alpha, *rates, (own.rejection_rate - true) / error)


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=mcsim.McsimWarning):
        promises()
        print()
        at_scale(10**8)


if __name__ == "__main__":
    at_scale(int(float(sys.argv[1]))) if sys.argv[1:] else main()
