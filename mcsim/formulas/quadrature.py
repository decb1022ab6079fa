"""φ-divergences between Poisson, gamma or normal laws, many pairs at once.

With t = f0/f1, the integral of f1·ψ(t) is split as Σ_a Z_a·E_a[ψ(t)/Σ_b tᵇ] over `Phi.tilts`.
E_a is the mean under f1·tᵃ/Z_a, which is again a member of the family. Each integrand is then
nearly bounded under a law whose whereabouts are known, however far apart f0 and f1 lie; and the
divergence is infinite just when some Z_a is. The means are trapezoid sums, which converge
geometrically, refined until they settle. In one dimension, a ψ with kinks takes Gauss's rule
between them instead.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from mcsim.formulas.contract import OVERFLOW
from mcsim.formulas.phi import Phi
from mcsim.sampling.laws import bernstein_range

# rule(rows, points) gives log t and unnormalised log weights, each of shape (rows, nodes).
_Rule = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]

_POINTS = (36, 48, 72, 108, 162, 324, 648, 1296, 2592, 5184, 20736)
_TOLERANCE = 2e-9
_NODES_AT_ONCE = 2**16
_LOG_TAIL = 36.0
_LOG_OVERFLOW = math.log(OVERFLOW)
_GAUSS = np.polynomial.legendre.leggauss(12)


def _nodes(start: Any, stop: Any, cuts: np.ndarray, points: int) -> tuple[np.ndarray, Any]:
    """Nodes and log weights, with a row for each range. A cut that is NaN or outside is none."""
    if not cuts.size:
        return start + (stop - start) * np.linspace(0, 1, points), 0.0
    panels = math.ceil(points / len(_GAUSS[0]))
    places = (np.arange(panels)[:, None] + (_GAUSS[0] + 1) / 2).ravel() / panels
    ends = np.sort(np.fmin(np.fmax(cuts, start), stop), axis=1)
    ends = np.pad(ends, [(0, 0), (1, 1)])
    ends[:, :1], ends[:, -1:] = start, stop
    widths = np.diff(ends)[..., None]
    with np.errstate(divide="ignore"):
        log_weights = np.log(widths * np.tile(_GAUSS[1], panels))
    nodes = ends[:, :-1, None] + widths * places
    return nodes.reshape(len(cuts), -1), log_weights.reshape(len(cuts), -1)


def _tilted_mean(phi: Phi, rule: _Rule, rows: np.ndarray, points: int) -> np.ndarray:
    log_ratio, log_weight = rule(rows, points)
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    lead = np.maximum(min(phi.tilts) * log_ratio, max(phi.tilts) * log_ratio)
    mixture = sum(np.exp(tilt * log_ratio - lead) for tilt in phi.tilts)
    terms = weight * np.exp(phi.log_psi(log_ratio) - lead) / mixture
    return terms.sum(axis=1) / weight.sum(axis=1)


def _integrate(
    phi: Phi, tilted: Callable[[float], tuple[np.ndarray, _Rule]], dimensions: int = 1
) -> np.ndarray:
    """`tilted(a)` gives log Z_a for each pair, and the rule for E_a."""
    with np.errstate(all="ignore"):
        parts = [tilted(tilt) for tilt in phi.tilts]
    largest = np.max([log_mass for log_mass, _ in parts], axis=0)
    result = np.where(largest == np.inf, np.inf, OVERFLOW)
    pending = np.flatnonzero(largest < _LOG_OVERFLOW)
    for points in _POINTS if dimensions == 1 else _POINTS[:7]:
        if not len(pending):
            break
        previous = result[pending]
        pieces = math.ceil(
            len(pending) * points**dimensions * (1 + len(phi.kinks)) / _NODES_AT_ONCE
        )
        for rows in np.array_split(pending, min(pieces, len(pending))):
            result[rows] = sum(
                np.exp(log_mass[rows]) * _tilted_mean(phi, rule, rows, points)
                for log_mass, rule in parts
            )
        pending = pending[np.abs(result[pending] - previous) > _TOLERANCE * result[pending] + 1e-30]
    return result


def poisson_divergence(phi: Phi, rate0: np.ndarray, rate1: np.ndarray) -> np.ndarray:
    """Sums over the counts. A range wider than the grid is smooth enough to integrate instead."""
    difference = rate0 - rate1
    log_t = np.where(difference > -rate1 / 2, np.log1p(difference / rate1), np.log(rate0 / rate1))

    def tilted(tilt: float) -> tuple[np.ndarray, _Rule]:
        growth = np.minimum(tilt * log_t, 600)
        rate = rate1 * np.exp(growth)

        def rule(rows: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
            mean = rate[rows, None]
            low, high = bernstein_range(mean, mean, np.array(np.inf), _LOG_TAIL)
            x = low + np.maximum((high - low) / (points - 1), 1) * np.arange(points)
            direct = special.xlogy(x, mean) - special.gammaln(x + 1)
            with np.errstate(all="ignore"):  # Stirling's series, where the above would cancel
                stirling = x - mean - (x + 0.5) * np.log1p((x - mean) / mean) - 1 / (12 * x)
            log_ratio = x * log_t[rows, None] - difference[rows, None]
            return log_ratio, np.where(mean < 1e4, direct, stirling)

        log_mass = rate1 * np.expm1(growth) - tilt * difference
        return (np.zeros_like(rate) if tilt in (0, 1) else log_mass), rule

    return _integrate(phi, tilted)


def gamma_divergence(phi: Phi, ratio: np.ndarray, shape: float) -> np.ndarray:
    """Between gamma laws of one shape whose means are in this ratio."""
    log_t, slope = np.log(ratio), 1 - 1 / ratio
    low = min(math.log(special.gammaincinv(shape, 1e-16) or 1e-300), math.log(shape) - 1e-9)
    high = math.log(special.gammainccinv(shape, 1e-18))
    # Nodes are even in log x, but thinned out in the long left tail that a small shape has.
    knee = low - 40 if shape >= 8 else -3.0
    start = low if shape >= 8 else knee - math.log(knee - low)

    def tilted(tilt: float) -> tuple[np.ndarray, _Rule]:
        rate = 1 - tilt + tilt / ratio
        at_kinks = np.log((phi.kinks + shape * log_t[:, None]) * (rate / slope)[:, None])
        cuts = at_kinks + special.wrightomega(knee - at_kinks)

        def rule(rows: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
            v, log_weight = _nodes(start, high + 0.01 / shape**0.5, cuts[rows], points)
            log_x = v - np.exp(knee - v)
            centred = log_x - math.log(shape)
            log_weight += shape * (centred - np.expm1(centred)) + np.log1p(np.exp(knee - v))
            log_ratio = np.exp(log_x) * (slope / rate)[rows, None] - shape * log_t[rows, None]
            return log_ratio, np.atleast_2d(log_weight)

        return np.where(rate > 0, -shape * (tilt * log_t + np.log(rate)), np.inf), rule

    return _integrate(phi, tilted)


def _crossings(levels: np.ndarray, shift: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The x on the first axis at which log t, a quadratic, has these values; NaN for none."""
    shift, ratio = shift[:, :1], ratio[:, :1]
    constant = shift**2 + ratio * (np.log(ratio) + 2 * levels)
    with np.errstate(all="ignore"):
        q = shift + np.copysign(np.sqrt(shift**2 + (ratio - 1) * constant), shift)
        return np.c_[constant / q, q / (1 - ratio)]


def normal_divergence(phi: Phi, shift: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Of N(shift, diag(ratio)) from N(0, I); a row for each pair, a column for each axis."""
    reach = math.sqrt(2 * _LOG_TAIL)
    at_kinks = _crossings(phi.kinks if shift.shape[1] == 1 else np.zeros(0), shift, ratio)

    def tilted(tilt: float) -> tuple[np.ndarray, _Rule]:
        precision = 1 - tilt + tilt / ratio
        mean, sd = tilt * shift / (ratio * precision), precision**-0.5
        log_mass = tilt * (tilt - 1) * shift**2 / (ratio * precision)
        log_mass -= tilt * np.log(ratio) + np.log(precision)
        # Nodes crowd at the narrower law, which cuts a notch into the integrand of the wider.
        notch = (np.where(ratio < 1, shift, 0) - mean) / sd
        centre = np.clip(notch, -reach, reach)
        scale = 12 * np.sqrt(np.minimum(ratio, 1)) / sd * np.minimum(ratio, 1 / ratio) ** 0.25
        scale += np.abs(notch - centre)
        ends = np.arcsinh((-reach - centre) / scale), np.arcsinh((reach - centre) / scale)
        cuts = np.arcsinh(((at_kinks - mean[:, :1]) / sd[:, :1] - centre[:, :1]) / scale[:, :1])

        def rule(rows: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
            log_ratio = log_weight = np.zeros((len(rows), 1))
            for axis in range(shift.shape[1]):
                at = np.s_[rows, axis, None]
                u, own_weight = _nodes(ends[0][at], ends[1][at], cuts[rows], points)
                z = centre[at] + scale[at] * np.sinh(u)
                x = mean[at] + sd[at] * z
                own_ratio = (x**2 - (x - shift[at]) ** 2 / ratio[at] - np.log(ratio[at])) / 2
                log_ratio = _all_sums(log_ratio, own_ratio)
                log_weight = _all_sums(log_weight, own_weight + np.log(np.cosh(u)) - z**2 / 2)
            return log_ratio, log_weight

        return np.where(precision > 0, log_mass / 2, np.inf).sum(axis=1), rule

    return _integrate(phi, tilted, shift.shape[1])


def _all_sums(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[:, :, None] + b[:, None, :]).reshape(len(a), -1)
