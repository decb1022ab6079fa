"""The exact Table 1 and a cold `mcsim paper`: `python -m benchmarks.exact [OTHER_CHECKOUT]`.

Given the folder of another version, it times that too, and compares the values.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import header, python, row, seconds

_HERE = Path(__file__).parent.parent
_COLUMNS = ["rejection_rate", "empirical_quantile", "attained_size", "infinite_rate"]
_EXACT = """
import sys, time, mcsim
from mcsim.config.loading import load_study
study = load_study(sys.argv[1]).config | {"method": "exact"}
mcsim.run(study | {"length": 20})
start = time.process_time()
mcsim.run(study, sys.argv[2], jobs=1)
print(time.process_time() - start)
"""


def measure(checkout: Path) -> tuple[list[float], pd.DataFrame]:
    with tempfile.TemporaryDirectory() as scratch:
        where = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": f"{scratch}/cache"}
        # -P keeps the working directory, which may be a checkout itself, off the path.
        paper = ("-P", "-m", "mcsim", "paper", "--out", f"{scratch}/paper")
        cold = seconds(lambda: python(*paper, **where), 1)
        config = _HERE / "configs" / "table1.yaml"
        exact = float(python("-P", "-c", _EXACT, config, f"{scratch}/exact", **where))
        return [exact, cold], pd.read_parquet(f"{scratch}/exact/summary.parquet")[_COLUMNS]


def main(other: Path | None = None) -> None:
    names = ["exact Table 1, one core", "`mcsim paper`, first run"]
    times, values = measure(_HERE)
    if other is None:
        header("work", "seconds")
        for cells in zip(names, times, strict=True):
            row(*cells)
        return
    other_times, other_values = measure(other.resolve())
    header("work", "seconds", "the other version", "×")
    for name, own, theirs in zip(names, times, other_times, strict=True):
        row(name, own, theirs, theirs / own)
    print(f"\nThe values differ by at most {(values - other_values).abs().max(axis=None):.1e}.")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
