"""The `variance` option. Each kind gives the factor that puts it in place of the assumed one."""

from collections.abc import Callable

import numpy as np

from mcsim.jit.batches import over_sequences
from mcsim.jit.compile import inline
from mcsim.jit.lanes import Lanes, any_lane, floor, maximum, minimum, where
from mcsim.jit.views import View
from mcsim.statistics.sequences import CentredSums, Sequences
from mcsim.statistics.ties import TIE

# Of Andrews's (1991) bandwidth for the Bartlett kernel.
_BANDWIDTH = 1.1447


@inline
def _cube_root(cube: Lanes) -> Lanes:
    """Of a number from 1 on, by Newton's method: the same bits on every machine."""
    root = cube * 0.0 + 2.0
    while any_lane(root * root * root < cube):
        root = where(root * root * root < cube, 2.0 * root, root)
    for _ in range(7):
        root = (2.0 * root + cube / (root * root)) * (1 / 3)
    return root


@inline
def _window_squares(sums: View, width: int) -> Lanes:
    """The squared totals of every window of this width, those that overhang an end included."""
    length, total = sums.shape[0] - 1, sums[0] * 0.0
    for k in range(1, min(width, length)):
        total += sums[k] * sums[k] + sums[length - k] * sums[length - k]
    for k in range(width, length + 1):
        total += (sums[k] - sums[k - width]) * (sums[k] - sums[k - width])
    return total


@over_sequences
def _bartlett(sums: View, factor: View, assumed: View, size_before: np.ndarray) -> None:
    """At a whole bandwidth b, K·b times the estimate is `_window_squares`; linear between."""
    length = sums.shape[0] - 1
    squares = products = previous = weighted = sums[0]
    for k in range(length):
        residual = sums[k + 1] - sums[k]
        squares, products = squares + residual * residual, products + residual * previous
        previous = residual
    rho = where(squares > 0.0, products / squares, 0.0)
    ratio = 2.0 * rho / (1.0 - rho * rho)
    bandwidth = _cube_root(maximum(_BANDWIDTH**3 * length * ratio * ratio, 1.0))
    reach = minimum(bandwidth, 1.0 * length)  # wider windows add only zeros
    width = 1
    while any_lane(floor(reach) + 1.0 >= width):
        share = 1.0 - abs(reach - width)
        if any_lane(share > 0.0):
            weighted += maximum(share, 0.0) * _window_squares(sums, width)
        width += 1
    factor[0] = where(weighted > 0.0, assumed[0] * bandwidth / weighted, 1.0)


@over_sequences
def _ar1(sums: View, factor: View, assumed: View, size_before: np.ndarray) -> None:
    length, zero = sums.shape[0] - 1, sums[0]
    size, best, split, left, right = size_before[length], zero, zero, zero, zero
    for k in range(1, length):
        n1, n2 = size_before[k], size - size_before[k]
        if n1 > 0 and n2 > 0:
            gain = sums[k] * sums[k] * (1 / (n1 * n2))
            better = gain > best * (1 + TIE)
            best, split = where(better, gain, best), where(better, n1, split)
            left = where(better, sums[k], left)
    left, right = left / split, -left / (size - split)  # each side's mean, less the overall one
    overall = squares = products = previous = zero
    for k in range(length):
        centred, own_size = sums[k + 1] - sums[k], size_before[k + 1] - size_before[k]
        residual = centred - where(split > size_before[k], left, right) * own_size
        overall, squares = overall + centred * centred, squares + residual * residual
        products, previous = products + residual * previous, residual
    # What a perfect step leaves is rounding error.
    rho = where(squares > overall * (length * 2.0**-48) ** 2, products / squares, 0.0)
    factor[0] = where(overall > 0.0, assumed[0] / overall * (1.0 - rho) / (1.0 + rho), 1.0)


VARIANCES: dict[str, Callable[..., None] | None] = {
    "iid": None,
    "bartlett": _bartlett,
    "ar1": _ar1,
}


def variance_factor(name: str, sequences: Sequences, centred: CentredSums) -> np.ndarray:
    factor = sequences.buffer("factor", 1)
    if estimate := VARIANCES[name]:
        estimate(centred.sums, factor, centred.variance, centred.size_before)
    else:
        factor[:] = 1
    return factor
