"""Searches for several changes: beside other packages, with no family, and on real series.

python -m benchmarks.segmentation [rivals] [false_alarms] [steps_and_lines] [intervals]
    [PATH/tcpd.json]
"""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import mcsim
from benchmarks.measure import header, row
from benchmarks.series import WITHOUT_CHANGE, cover, f1
from mcsim.procedures.searches.costs import LEVELS, make_cost
from mcsim.procedures.searches.partition import Partitioner

Finder = Callable[[np.ndarray], Sequence[int]]

# A finder is not tried on ten times the length once it has taken this many seconds.
_PATIENCE = 1.5
_OPTIMAL = {"family": "normal_mean", "search": "optimal", "jobs": 1}


def _finders() -> dict[str, Finder]:
    """All but the first are told that the sd is 1, and given the penalty 2 log K."""
    import ruptures
    from skchange.detectors import FPOP, PELT

    def penalty(x: np.ndarray) -> float:
        return 2 * math.log(len(x))

    def search_alone(x: np.ndarray) -> list[int]:
        return Partitioner(make_cost(LEVELS), len(x), 1)(x[None, :, None], penalty(x)).locations(0)

    return {
        "mcsim segment": lambda x: mcsim.segment(x, **_OPTIMAL).locations,
        "its search alone": search_alone,
        "ruptures KernelCPD": lambda x: (
            ruptures.KernelCPD("linear", min_size=1).fit(x).predict(pen=penalty(x))[:-1]
        ),
        "skchange PELT": lambda x: PELT(penalty=penalty(x)).fit_predict(x[:, None]).tolist(),
        "skchange FPOP": lambda x: FPOP(penalty=penalty(x)).fit_predict(x[:, None]).tolist(),
    }


def rivals(longest: int = 10**6) -> None:
    finders, rng = _finders(), np.random.default_rng(1)
    for find in finders.values():
        find(rng.normal(size=200))  # compiles
    header("K, changes: ms (F1 within 5)", *finders)
    for many in (True, False):
        too_slow = set()
        for length in (10**e for e in range(3, round(math.log10(longest)) + 1)):
            size = 100 if many else length // 5
            x, cells = rng.normal(np.arange(length) // size % 2 * 1.5), []
            true = range(size, length, size)
            for name, find in finders.items():
                if name in too_slow:
                    cells.append("–")
                    continue
                start = time.process_time()
                found = find(x)
                taken = time.process_time() - start
                cells.append(f"{1000 * taken:,.1f} ({f1([true], found):.2f})")
                # With few changes, the time of PELT grows as the square of the length.
                is_quadratic = not many and ("PELT" in name or "Kernel" in name)
                if taken * (10 if is_quadratic else 1) > _PATIENCE and name != "mcsim segment":
                    too_slow.add(name)
            row(f"{length:,}, {len(true):,}", *cells)


def false_alarms(runs: int = 250, lengths: Sequence[int] = (50, 200)) -> None:
    """With no family. Any number of resamples holds the level, so few are drawn."""
    analyses = {
        "segment": lambda x, **options: bool(mcsim.segment(x, **options).locations),
        "test": lambda x, **options: mcsim.change_test(x, **options).reject,
    }
    header(f"any change in {runs} series", *(f"{a}, K = {k}" for a in analyses for k in lengths))
    for name, draw in WITHOUT_CHANGE.items():
        rates = []
        for rejects in analyses.values():
            for length in lengths:
                rng = np.random.default_rng(length)
                found = (
                    rejects(draw(rng, length), replicates=39, seed=s, jobs=1) for s in range(runs)
                )
                rates.append(f"{sum(found) / runs:.3f}")
        row(name, *rates)


def steps_and_lines(runs: int = 200) -> None:
    """With no family, at K = 100, where the two are hard to tell apart."""
    means = {"a step of 1 sd": np.repeat([0, 1], 50)}
    means |= {f"a rise of {rise} sd": np.arange(100) * rise / 100 for rise in (2, 3, 5)}
    header("mean", f"any change in {runs} series")
    for name, mean in means.items():
        rng = np.random.default_rng(5)
        found = (mcsim.segment(rng.normal(mean), replicates=39, seed=s) for s in range(runs))
        row(name, f"{np.mean([bool(each.locations) for each in found]):.3f}")


def intervals(runs: int = 400) -> None:
    """Among the runs that find just two changes."""
    header("a bump of", "runs", "95% intervals cover", "both ends within 5, of all runs")
    for size, rise in [(20, 1.5), (100, 1.0)]:
        rng, ends, covered, near = np.random.default_rng(size), (240, 240 + size), [], 0
        for seed in range(runs):
            x = rng.normal(size=500)
            x[slice(*ends)] += rise
            found = mcsim.segment(x, replicates=99, seed=seed, **_OPTIMAL)
            near += all(any(abs(k - end) <= 5 for k in found.locations) for end in ends)
            if len(found.locations) == len(ends):
                covered += [a <= k <= b for k, (a, b) in zip(ends, found.intervals, strict=True)]
        shares = (f"{share:.3f}" for share in (np.mean(covered), near / runs))
        row(f"{rise} sd over {size} of 500", len(covered) // 2, *shares)


def real_series(path: Path) -> None:
    """The file holds {name: {"values": [...], "changes": [a list for each annotator]}}."""
    header("series", "family", "changes", "F1", "cover", "F1 of none", "cover of none")
    scores = []
    for name, series in json.loads(path.read_text("utf-8")).items():
        x, marked = np.array(series["values"], float), series["changes"]
        found = mcsim.segment(x, labels=range(1, len(x) + 1), drop_missing=True)
        both = (found.labels, [])
        scores.append([s for each in both for s in (f1(marked, each), cover(marked, each, len(x)))])
        row(name, found.family, len(found.labels), *map(float, scores[-1]))
    row("mean", "", "", *(f"{each:.3f}" for each in np.mean(scores, axis=0)))


def main(parts: Sequence[str] = ("rivals",)) -> None:
    named = {each.__name__: each for each in (rivals, false_alarms, steps_and_lines, intervals)}
    with warnings.catch_warnings(action="ignore"):
        for part in parts:
            named[part]() if part in named else real_series(Path(part))
            print()


if __name__ == "__main__":
    main(sys.argv[1:] or ("rivals",))
