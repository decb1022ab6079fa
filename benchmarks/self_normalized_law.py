"""Rewrites mcsim/data/self_normalized_law.csv: `python -m benchmarks.self_normalized_law`.

A maximum over n points falls short of the supremum by a/√n + b/n + …, so each path is scored at
three resolutions, and the quantiles are extrapolated to n = ∞. It takes a minute or two.
"""

import numba
import numpy as np
from scipy import special

from mcsim.limits.self_normalized import TABLE, SelfNormalized

SEED, PATHS, POINTS = 2010, 4_000_000, 1024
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
def statistic(bridge: np.ndarray) -> float:
    """G from the n + 1 partial sums of n centred values."""
    spreads = np.zeros(len(bridge))
    add_spreads(bridge, spreads)
    add_spreads(bridge[::-1], spreads[::-1])
    return (len(bridge) - 1) * np.max(bridge[1:-1] ** 2 / spreads[1:-1])


@numba.njit
def simulate(rng: np.random.Generator, paths: int) -> np.ndarray:
    values, walk = np.empty((len(STRIDES), paths)), np.zeros(POINTS + 1)
    times = np.linspace(0, 1, POINTS + 1)
    for path in range(paths):
        for k in range(POINTS):
            walk[k + 1] = walk[k] + rng.standard_normal()
        bridge = walk - times * walk[-1]
        for i, stride in enumerate(STRIDES):
            values[i, path] = statistic(bridge[::stride])
    return values


def main() -> None:
    reach = -special.ndtri(SelfNormalized.smallest_p)
    tails = special.ndtr(np.linspace(reach, -reach, 25))
    values = simulate(np.random.default_rng(SEED), PATHS)
    quantiles = np.quantile(values, 1 - tails, axis=1) @ EXTRAPOLATION
    rows = [f"{tail:.8g},{quantile:.5g}" for tail, quantile in zip(tails, quantiles, strict=True)]
    TABLE.write_text("\n".join(["upper_tail,quantile", *rows, ""]))


if __name__ == "__main__":
    main()
