"""Whole commands, as a user waits for them."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import header, in_turn, python, row, seconds
from mcsim.resources import CONFIGS

TRUE_SIZES = Path(__file__).parent.parent / "tests" / "data" / "table1_exact.csv"
RUN = ("run", CONFIGS / "table1.yaml")


def beside_the_truth(summary: pd.DataFrame) -> pd.DataFrame:
    keys = ["statistic", "lambda_", "length", "alpha"]
    return summary.merge(pd.read_csv(TRUE_SIZES), on=keys, suffixes=("", "_true"), validate="1:1")


def _command(*arguments: Any, cold: bool = False) -> Path:
    """Into a new folder; a cold run has an empty kernel cache too."""
    folder = Path(tempfile.mkdtemp(dir=_scratch.name))
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")} if cold else {}
    python("-m", "mcsim", *arguments, "--out", folder / "out", **cache)
    return folder / "out"


_scratch = tempfile.TemporaryDirectory()


def main() -> None:
    works = {
        "`import numba, pandas, pyarrow, scipy.special`": lambda: python(
            "-c", "import numba, pandas, pyarrow, scipy.special"
        ),
        "`mcsim --help`": lambda: python("-m", "mcsim", "--help"),
        "`mcsim run configs/table1.yaml`": lambda: _command(*RUN),
    }
    times = in_turn(works, 7)
    exact = []
    times["the same, first run (compiling)"] = seconds(lambda: _command(*RUN, cold=True), 1)
    times["the same with `--method exact`, first run"] = seconds(
        lambda: exact.append(_command(*RUN, "--method", "exact", cold=True)), 1
    )
    times["`mcsim paper`, first run"] = seconds(lambda: _command("paper", cold=True), 1)
    header("command", "seconds", "÷ the import")
    for name, elapsed in times.items():
        row(name, elapsed, elapsed / next(iter(times.values())))
    both = beside_the_truth(pd.read_parquet(exact[0] / "summary.parquet"))
    error = (both.rejection_rate - both.rejection_rate_true).abs().max()
    print(f"\nThe {len(both)} exact sizes differ from the reference values by at most {error:.1e}.")
