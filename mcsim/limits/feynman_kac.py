"""The tail of a time average along a Brownian bridge, by the Feynman–Kac equation.

In the time s = log(t/(1 − t)), the bridge over its standard deviation is a stationary
Ornstein–Uhlenbeck process. For an average A of a function of it, E exp(−λA) solves a diffusion
equation with killing, and the tail of A is found from that at complex λ.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

_STEPS = 18  # in time, on the coarser of two grids
_NEGLECTED = 1e-12  # the stationary mass beyond each end of the grid


def _euler_rule(terms: int = 12, averaged: int = 11) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights that invert a Laplace transform at 1 (Abate and Whitt, 1995).

    Unlike Talbot's, they stay right of the imaginary axis, where a heavy tail has a transform.
    """
    shift, k = 7.0, np.arange(terms + averaged + 1)
    shares = special.bdtrc(k - terms - 1, averaged, 0.5)
    shares[0] = 0.5
    return shift + 1j * math.pi * k, math.exp(shift) * (-1.0) ** k * shares


_NODES, _WEIGHTS = _euler_rule()


class TimeAverage:
    """The average of g(Q(t)), with Q as in `BridgeLaw`; if `one_sided`, Q is 0 where B < 0."""

    def __init__(
        self,
        log_g: Callable[[np.ndarray], np.ndarray],
        dim: int,
        trim: float | None,
        one_sided: bool,
    ) -> None:
        self._grids = [_Grid(log_g, dim, trim, one_sided, fineness) for fineness in (1, 2)]

    def tail(self, log_level: float) -> float:
        """P(log A > log_level). Each grid's error is of second order, so the two cancel it."""
        coarse, fine = (grid.killed(log_level) for grid in self._grids)
        return float((_WEIGHTS * (4 * fine - coarse) / 3 / _NODES).real.sum())


class _Grid:
    """Finite volumes in the distance from 0, and two-step backward differences in time."""

    def __init__(
        self,
        log_g: Callable[[np.ndarray], np.ndarray],
        dim: int,
        trim: float | None,
        one_sided: bool,
        fineness: int,
    ) -> None:
        self.times = _times(dim, trim, _STEPS * fineness)
        edges = _edges(dim, -self.times[0], one_sided, fineness)
        centres, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]

        def density(r: np.ndarray) -> np.ndarray:
            return np.exp(special.xlogy(dim - 1, np.abs(r) / dim**0.5) - (r * r - dim) / 2)

        mass = density(centres)
        flow = density(edges[1:-1]) / (2 * width**2)
        self.up, self.down = np.append(flow, 0) / mass, np.append(0, flow) / mass
        self.mass = mass / mass.sum()

        variance = special.expit(self.times) * special.expit(-self.times)  # also dt/ds
        scale = variance if trim is None else np.ones_like(variance)
        with np.errstate(divide="ignore"):
            values = log_g(np.outer(scale, centres.clip(0) ** 2))
        self.log_rates = values + np.log(variance / (1 - 2 * (trim or 0)))[:, None]

    def killed(self, log_level: float) -> np.ndarray:
        """1 − E exp(−λA/level) at each node λ, kept in that form so that small values are exact."""
        from scipy.linalg.lapack import zgtsv

        rates = np.exp(np.minimum(self.log_rates - log_level, 100))
        # The nodes' equations are solved as one tridiagonal system, in which they do not touch.
        up, down = (np.tile(jumps, len(_NODES)).astype(complex) for jumps in (self.up, self.down))
        leaving = up + down
        now = before = np.zeros_like(up)
        last_step = math.inf
        for step, rate in zip(np.diff(self.times), rates[1:], strict=True):
            ratio = step / last_step
            killing = np.outer(_NODES, rate).ravel()
            diagonal = leaving + killing + (1 + 2 * ratio) / (1 + ratio) / step
            known = killing + (1 + ratio) / step * now - ratio**2 / (1 + ratio) / step * before
            before, now, last_step = now, zgtsv(-down[1:], diagonal, -up[:-1], known)[3], step
        # Given the middle, the two halves of the path are independent and alike.
        return (now * (2 - now)).reshape(len(_NODES), -1) @ self.mass


def _times(dim: int, trim: float | None, steps: int) -> np.ndarray:
    """From the first candidate to the middle, in short steps at both."""
    if trim is None:
        reach, middle = 8 * dim**-0.25, dim**-0.25
    else:
        # In many axes, exp(Q/2) varies enough to outweigh dt/ds far from the middle.
        reach, middle = 10 + 2 * math.sqrt(dim), 1.0
    if trim:
        reach = min(reach, math.log1p((1 - 2 * trim) / trim))
    return -middle * np.sinh(math.asinh(reach / middle) * (1 - np.linspace(0, 1, steps + 1) ** 1.5))


def _edges(dim: int, duration: float, one_sided: bool, fineness: int) -> np.ndarray:
    """Of equal cells, narrow enough that a path crosses many of them."""
    low, high = np.sqrt(special.chdtri(dim, [1 - _NEGLECTED, _NEGLECTED]))
    width = max(min(0.12, 1 / high, math.sqrt(duration) / 4), 0.03)
    last = math.ceil(high / width)
    first = -math.ceil(4.5 / width) if one_sided else math.floor(low / width)
    return np.linspace(first * width, last * width, (last - first) * fineness + 1)
