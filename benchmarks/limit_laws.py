"""The laws that are simulated or approximate, against studies: `python -m benchmarks.limit_laws`.

A size at K sections is off by about a/√K, so twice that at 4K less that at K is near the limit.
"""

import numpy as np

import mcsim
from benchmarks.measure import header, row

LENGTHS = [500, 2000]
_SIDES = {"aggregate": ["max", "mean", "exp"], "alternative": ["two_sided", "increase"]}
STUDIES = {
    "normal_mean": ({"self_normalized": _SIDES}, 300_000),
    "normal_trend": ({"score": {"trim": [0.05, 0.15, 0.3]}}, 1_000_000),
}


def main() -> None:
    header("family", "statistic", "α", "size in the limit", "standard error")
    for family, (statistic, replicates) in STUDIES.items():
        study = {"model": {"family": family}, "length": LENGTHS, "statistics": statistic}
        summary = mcsim.run(study | {"replicates": replicates, "alpha": [0.05, 0.01]}).summary
        for (name, alpha), rows in summary.groupby(["statistic_id", "alpha"], sort=False):
            short, long = rows.sort_values("length").itertuples()
            size = 2 * long.rejection_rate - short.rejection_rate
            se = np.hypot(2 * long.rejection_se, short.rejection_se)
            row(family, name, f"{alpha:g}", f"{size:.4f}", f"{se:.4f}")


if __name__ == "__main__":
    main()
