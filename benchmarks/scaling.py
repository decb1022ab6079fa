"""How time and memory grow with cores, length, replicates, conditions and data."""

import tempfile

from benchmarks.measure import TABLE_1, header, in_turn, row, time_and_peak
from benchmarks.speed import run_into_folder


def _run(config: dict[str, object], jobs: int | None = None) -> tuple[float, float]:
    """After a small run, which loads the kernels."""
    with tempfile.TemporaryDirectory() as folder:
        warm_up = f"mcsim.run({TABLE_1 | {'replicates': 1000}!r})"
        return time_and_peak(warm_up, f"mcsim.run({config!r}, {folder!r}, jobs={jobs})")


def main() -> None:
    header("comparison", "small", "large", "ratio")
    works = {f"{j}": lambda j=j: run_into_folder(TABLE_1, 2 * 10**6, j) for j in (2, 1)}
    times = in_turn(works, 21)  # single pairs scatter by a tenth
    row(
        "Table 1, 2e6 replicates: seconds on 2 cores, on 1",
        *times.values(),
        times["1"] / times["2"],
    )

    short, long = (_run(TABLE_1 | {"length": k, "replicates": 10**9 // k}, 1) for k in (500, 10**5))
    row("ns a section at K = 500, 1e5", short[0], long[0], long[0] / short[0])
    row("peak MB for the same", short[1], long[1], long[1] / short[1])

    few, many = (_run(TABLE_1 | {"length": 64, "replicates": count}) for count in (10**6, 10**7))
    row("peak MB for 1e6, 1e7 replicates (K = 64)", few[1], many[1], many[1] / few[1])

    def grid(thetas: int) -> dict[str, object]:
        model = {
            "family": "binomial",
            "trials": 20,
            "theta": [0.2 + i / 200 for i in range(thetas)],
        }
        return TABLE_1 | {"model": model, "length": list(range(20, 70)), "replicates": 1000}

    rounds = [[_run(grid(each))[0] for each in (10, 100)] for _ in range(2)]
    least = [min(each) for each in zip(*rounds, strict=True)]
    row("seconds for 500, 5,000 conditions", *least, least[1] / least[0])

    for family, draw in [("normal_mean", "normal(size=%d)"), ("poisson", "poisson(3, %d)")]:
        setup = f"mcsim.scan([1, 2, 4], family={family!r})\nx = np.random.default_rng(0).{draw}"
        base = min(time_and_peak(setup % 1, "")[1] for _ in range(2))  # the first may compile
        # Repeated, since a virtual machine may take longer to supply fresh pages than to use them.
        few, many = (
            time_and_peak(setup % n, f"mcsim.scan(x, family={family!r})", repeats=3)
            for n in (10**6, 10**7)
        )
        row(
            f"`scan`, {family}: seconds for 1e6, 1e7 observations",
            few[0],
            many[0],
            many[0] / few[0],
        )
        row(
            "added MB for the same",
            few[1] - base,
            many[1] - base,
            (many[1] - base) / (few[1] - base),
        )
