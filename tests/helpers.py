"""Designs and short cuts that several test files use."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mcsim.families import get_family
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.sampling.streams import stream_key
from mcsim.scenarios.model import Model
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"

# For each family: parameters with no change, and a change.
MODELS = {
    "binomial": ({"theta": 0.3, "trials": 12}, {"theta": 0.45}),
    "bernoulli": ({"theta": 0.4}, {"theta": 0.7}),
    "multinomial": ({"probs": (0.2, 0.3, 0.5), "trials": 15}, {"probs": (0.3, 0.3, 0.4)}),
    "poisson": ({"rate": 3.0, "exposure": 1.5}, {"rate": 4.0}),
    "gamma": ({"mean": 2.0, "shape": 2.5}, {"mean": 3.0}),
    "exponential": ({"mean": 2.0}, {"mean": 3.5}),
    "normal_mean": ({"mean": 1.0, "sd": 2.0}, {"mean": 2.5}),
    "normal_variance": ({"mean": 1.0, "sd": 2.0}, {"sd": 3.0}),
    "normal": ({"mean": 1.0, "sd": 2.0}, {"mean": 2.0, "sd": 2.5}),
    "normal_trend": ({"mean": 1.0, "slope": 0.1, "sd": 2.0}, {"mean": 4.0}),
    "mvnormal_mean": ({"mean": (0.0, 1.0), "cov": ((1, 0.5), (0.5, 2))}, {"mean": (0.7, 1.0)}),
    "mvnormal": ({"mean": (0.0, 1.0), "cov": ((1, 0.5), (0.5, 2))}, {"cov": ((2, 0), (0, 2))}),
}


def statistic(name, **options):
    return Statistic.of(STATISTICS[name], **options)


def model_of(family, length, parameters, location=None, change=None):
    return Model(length, get_family(family).complete(parameters), location, change or {})


def sample(sampler, length, width, replicates, seed=1):
    """data[replicate, section, column]."""
    out = lane_array(-(-replicates // LANES), length, width)
    sampler(stream_key(seed, "test"), 0, out)
    return np.moveaxis(out, -1, 1).reshape(-1, length, width)[:replicates].copy()


def draw(family, model, replicates, seed=1):
    family = get_family(family)
    return sample(
        family.sampler(model), model.length, family.width(model.parameters), replicates, seed
    )


def public_data(name):
    """A public data set that is kept beside the project, and not in it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def config(**changes):
    """A small study."""
    base = {
        "name": "small",
        "seed": 5,
        "replicates": 1000,
        "model": {"family": "binomial", "theta": 0.3, "trials": 10},
        "length": [20, 50],
        "statistics": ["lrt", "wald"],
        "alpha": [0.1, 0.05],
    }
    return base | changes


def write_config(path, **changes):
    path.write_text(json.dumps(config(**changes), indent=1))
    return path


def assert_same(one, other):
    """Two summaries agree to the last bit, whatever the order of their rows."""
    one, other = (
        getattr(each, "summary", each)
        .sort_values(["condition", "statistic_id", "alpha"])
        .reset_index(drop=True)
        for each in (one, other)
    )
    pd.testing.assert_frame_equal(one, other, check_exact=True)


def snapshot(folder):
    """Each file's content and identity."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".mcsim-lock")
    return {
        path: (path.stat().st_ino, path.stat().st_mtime_ns, path.read_bytes()) for path in files
    }


def start_mcsim(*arguments, **options):
    """The command in a process of its own."""
    return subprocess.Popen(
        [sys.executable, "-m", "mcsim", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        encoding="utf-8",
        **options,
    )


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def blocks_in(folder):
    return sorted((folder / "replicates").glob("*.parquet"))
