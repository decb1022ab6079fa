"""The compiled part of a family, and the pieces that families share.

Notation, here and in every family: a split has sides of sizes n1 and n2, N = n1 + n2,
w = n1·n2/N, and Q is the score statistic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcsim.jit.compile import Compiled, inline
from mcsim.jit.elementary import exp_parts
from mcsim.jit.lanes import Lanes, any_lane, minimum, where
from mcsim.jit.views import View

# Rows of a formula's output. Row POWER + i is the power divergence for request.lambdas[i].
LRT, WALD, SCORE, POWER = 0, 1, 2, 3

# A screen's output: a ceiling on `lrt`, and one on every other requested measure.
LRT_CEILING, CEILING = 0, 1

# A finite statistic above this is reported as this, which keeps it apart from infinity.
LARGEST = 1e250
# Formulas stop at this higher mark, so that a small weight cannot bring them back in range.
OVERFLOW = 1e280


class Request(NamedTuple):
    """What must be computed. `lrt` usually is, since it ranks the candidates that are infinite."""

    lrt: bool
    wald: bool
    score: bool
    lambdas: np.ndarray  # ascending
    constants: np.ndarray


@dataclass(frozen=True)
class Formulas:
    """Three compiled functions, from which mcsim.engine builds its kernels.

    accumulate(data, origin, constants, sums)
        Fill sums[k] with the summary of data[:k]. It runs on lanes and on plain arrays. `origin`
        is an observation to centre on.
    measure(left, right, n1, n2, request, out, work)
        Fill `out` from the summaries of the two sides, with NaN where an estimate does not exist.
    screen(before, after, sizes, request, bounds, work)
        Fill bounds[k] in float32 for 0 < k < K, from before[k] and after[K − k]; sizes[k] is
        (n1, n2, 1/w). A ceiling may be low by 1e-5 at most, is infinite where a measure may be,
        and is NaN only where every measure is 0 or NaN. `keep_all` will do for a start.
    """

    name: str
    accumulate: Compiled
    measure: Compiled
    screen: Compiled
    columns: Callable[[int], int] = lambda width: width
    # Whether sums are exact, so that the right side is the total less the left. Otherwise it is
    # accumulated backwards, and `after` is filled.
    exact_sums: bool = False
    work_matrices: int = 0


@inline
def accumulate_sums(data: View, origin: View, constants: np.ndarray, sums: View) -> None:
    for column in range(data.shape[1]):
        total = data[0, column] * 0.0
        sums[0, column] = total
        for k in range(data.shape[0]):
            total = total + data[k, column]
            sums[k + 1, column] = total


@inline
def keep_all(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    """The screen that rules nothing out."""
    for k in range(len(sizes)):
        bounds[k, LRT_CEILING] = bounds[k, CEILING] = np.inf


@inline
def folded(lambda_: float) -> tuple[float, bool]:
    """D_λ(θ0, θ1) is D_(−1−λ)(θ1, θ0), so formulas need to be stable only for λ ≥ −1/2."""
    return (lambda_, False) if lambda_ >= -0.5 else (-1 - lambda_, True)


@inline
def power_from_renyi(renyi: Lanes, lambda_: float) -> Lanes:
    """D_λ, from the log of its integral divided by λ(λ + 1)."""
    curvature = lambda_ * (lambda_ + 1)
    if curvature == 0:
        return renyi
    divergence = minimum(exp_parts(curvature * renyi)[1] * (1 / curvature), OVERFLOW)
    return where(renyi == np.inf, np.inf, divergence) if curvature > 0 else divergence


@inline
def growth_rate(request: Request) -> float:
    """The g for which `power_from_renyi` raises a statistic T to at most T/(1 − g·T/w).

    It follows from (eᶻ − 1)/z ≤ 1/(1 − z/2) for 0 < z < 2, and ≤ 1 for z < 0.
    """
    if len(request.lambdas) == 0:
        return 0.0
    low, high = request.lambdas[0], request.lambdas[len(request.lambdas) - 1]
    return max(low * (low + 1), high * (high + 1), 0.0) / 4


@inline
def inflated(value: Lanes, room: Lanes) -> Lanes:
    """value/room; infinite (NaN for 0) well before float32 loses the digits of `room`."""
    return value / where(room >= 0.05, room, 0.0)


@inline
def skip_where(missing: Lanes, out: View) -> None:
    if any_lane(missing):
        for row in range(out.shape[0]):
            out[row] = where(missing, np.nan, out[row])
