"""Reading long and wide files, beside pandas, which checks nothing and parses no dates."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import header, in_turn, row
from mcsim.readers.columns import Purpose
from mcsim.readers.request import Request, read_file


def main(rows: int = 10**6, repeats: int = 3) -> None:
    rng = np.random.default_rng(0)
    values = rng.normal(size=rows).round(4)
    times = pd.date_range("2000", periods=rows, freq="min")
    frames = {
        f"{rows:,} values": pd.DataFrame({"x": values}),
        f"{rows:,} values with times": pd.DataFrame({"time": times, "x": values}),
    }
    for width in (2000, 20_000):
        wide = pd.DataFrame(rng.poisson(9, (5, width))).add_prefix("v")
        frames[f"5 rows of {width:,} columns"] = wide.rename(columns={"v7": "x"})
    header("file", "mcsim, s", "pandas.read_csv, s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        works = {
            "mcsim": functools.partial(read_file, path, Request(column=["x"]), {}, Purpose()),
            "pandas": functools.partial(pd.read_csv, path),
        }
        for name, frame in frames.items():
            frame.to_csv(path, index=False)
            own, other = in_turn(works, repeats).values()
            row(name, own, other, own / other)
