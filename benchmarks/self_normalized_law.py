"""Rewrites mcsim/data/self_normalized_law.csv: `python -m benchmarks.self_normalized_law`.

A maximum over n points falls short of the supremum by a/√n + b/n + …, so each path is scored at
three resolutions, and the quantiles are extrapolated to n = ∞. It takes about two minutes.
"""

import numba
import numpy as np
import pandas as pd
from scipy import special

from mcsim.limits.self_normalized import AGGREGATES, TABLE, SelfNormalized, column_of

SEED, PATHS, POINTS = 2010, 4_000_000, 1024
COLUMNS = [column_of(each, one_sided) for one_sided in (False, True) for each in AGGREGATES]
STRIDES = (1, 4, 16)
# These weights sum to 1, and cancel the terms in 1/√n and 1/n.
EXTRAPOLATION = np.array([8, -6, 1]) / 3


@numba.njit(error_model="numpy")
def add_spreads(bridge: np.ndarray, spreads: np.ndarray) -> None:
    """Add at each k the squared distances of the path up to k from its chord."""
    squares = moment = 0.0
    for k in range(1, len(bridge) - 1):
        squares += bridge[k] ** 2
        moment += k * bridge[k]
        chord = bridge[k] / k
        spreads[k] += squares - 2 * chord * moment + chord**2 * (k * (k + 1) * (2 * k + 1) / 6)


@numba.njit(error_model="numpy")
def statistics(bridge: np.ndarray) -> np.ndarray:
    """G in the order of `COLUMNS`, from the n + 1 partial sums of n centred values."""
    n, spreads = len(bridge) - 1, np.zeros(len(bridge))
    add_spreads(bridge, spreads)
    add_spreads(bridge[::-1], spreads[::-1])
    out = np.zeros((2, 3))
    for k in range(1, n):
        value = n * bridge[k] ** 2 / spreads[k]
        excess = np.exp(value / 2) - 1
        for side in range(2 if bridge[k] > 0 else 1):
            out[side, 0] = max(out[side, 0], value)
            out[side, 1] += value
            out[side, 2] += excess
    out[:, 1:] /= n - 1
    out[:, 2] = np.log1p(out[:, 2])
    return out.ravel()


@numba.njit
def simulate(rng: np.random.Generator, paths: int) -> np.ndarray:
    values = np.empty((2 * len(AGGREGATES), len(STRIDES), paths), np.float32)
    times, walk = np.linspace(0, 1, POINTS + 1), np.zeros(POINTS + 1)
    for path in range(paths):
        for k in range(POINTS):
            walk[k + 1] = walk[k] + rng.standard_normal()
        bridge = walk - times * walk[-1]
        for i, stride in enumerate(STRIDES):
            values[:, i, path] = statistics(bridge[::stride])
    return values


def main() -> None:
    reach = -special.ndtri(SelfNormalized.smallest_p)
    tails = special.ndtr(np.linspace(reach, -reach, 25))
    table = pd.DataFrame(index=pd.Index([f"{tail:.8g}" for tail in tails], name="upper_tail"))
    for column, values in zip(COLUMNS, simulate(np.random.default_rng(SEED), PATHS), strict=True):
        table[column] = np.quantile(values, 1 - tails, axis=1) @ EXTRAPOLATION
    # Near 0, a one-sided value rests on too few points of the coarsest grid to be extrapolated.
    table.loc[tails > 0.95, COLUMNS[3:]] = np.nan
    table.to_csv(TABLE, float_format="%.5g", lineterminator="\n")


if __name__ == "__main__":
    main()
