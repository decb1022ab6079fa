"""Timing, peak memory and printing."""

import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcsim.config.loading import load_study
from mcsim.resources import CONFIGS

TABLE_1 = load_study(CONFIGS / "table1.yaml").config
_NUMPY_FEATURES = np.show_config(mode="dicts")["SIMD Extensions"].get("found", ())
# For the baselines too, as on a processor that has nothing wider.
AVX2 = {
    "NUMBA_CPU_NAME": "x86-64-v3",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": " ".join(f for f in _NUMPY_FEATURES if "512" in f or "V4" in f),
}
TARGETS = {"native": {}} | ({"AVX2": AVX2} if platform.machine() in ("x86_64", "AMD64") else {})


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least of several runs, since noise only adds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        made = work()
        times.append(time.perf_counter() - start)
        if isinstance(made, tempfile.TemporaryDirectory):
            made.cleanup()
    return min(times)


def in_turn(works: Mapping[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """Medians of interleaved runs, so that a slow spell of the machine meets all alike."""
    rounds = [{name: seconds(work, 1) for name, work in works.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in works}


def python(*arguments: Any, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def on_each_target(probe: Callable[[], Any]) -> dict[str, Any]:
    """What `probe` returns, as JSON, in a new process for each instruction set."""
    module = probe.__module__
    code = f"import json, {module}; print(json.dumps({module}.{probe.__name__}()))"
    return {name: json.loads(python("-c", code, **each)) for name, each in TARGETS.items()}


def beside_a_loop(title: str, probe: Callable[[], dict[str, tuple[float, float]]]) -> None:
    """`probe` gives the times of mcsim and of a plain numba loop, by workload."""
    found = on_each_target(probe)
    header(title, *(f"{c}, {t}" for t in found for c in ("mcsim", "numba loop", "×")))
    for name in found["native"]:
        pairs = (each[name] for each in found.values())
        row(name, *(cell for own, loop in pairs for cell in (own, loop, loop / own)))


def time_and_peak(setup: str, work: str, repeats: int = 1) -> tuple[float, float]:
    """The least seconds for `work`, and the peak MB of the new process that ran it (Linux)."""
    code = (
        f"import timeit, mcsim, numpy as np\n{setup}\n"
        f"times = timeit.repeat({work!r}, 'import gc; gc.enable()', repeat={repeats}, number=1,"
        " globals=globals())\n"
        "peak = next(line for line in open('/proc/self/status') if 'VmHWM' in line)\n"
        "print(min(times), int(peak.split()[1]) * 1024 / 1e6)"
    )
    elapsed, peak = map(float, python("-c", code).split())
    return elapsed, peak


def header(*names: str) -> None:
    row(*names)
    print("|---" + "|---:" * (len(names) - 1) + "|")


def row(*cells: Any) -> None:
    texts = (
        f"{c:,.{0 if c >= 100 else 1 if c >= 10 else 2}f}" if isinstance(c, float) else str(c)
        for c in cells
    )
    print(f"| {' | '.join(texts)} |", flush=True)
