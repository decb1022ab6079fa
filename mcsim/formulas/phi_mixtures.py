"""φ-divergences as sums of power divergences of complex order, on lanes.

Each term is M(s) − 1, where M(s) = ∫ f0ˢ·f1^(1−s). A result is NaN where it cannot be trusted:
a term is infinite or near overflow, or the terms cancel.
"""

import math
from typing import Any

import numpy as np

from mcsim.formulas.phi import Phi
from mcsim.formulas.phi_powers import Mixture, mixture
from mcsim.jit.compile import Compiled, inline, kernel
from mcsim.jit.elementary import exp_parts, log1p, log_and_gap, sine_and_cosine
from mcsim.jit.lanes import LANES, Lanes, floor, fma, polynomial, splat, where
from mcsim.jit.views import lane_array, lanes

_ARCTAN_SERIES = tuple((-1) ** n / (2 * n + 1) for n in range(20))
_TAN_EIGHTH = math.sqrt(2) - 1
_LOG_LARGEST = 500.0
_MOST_CANCELLATION = 1e4
# What is kept of an axis: 1/ratio, shift²/ratio, 1/ratio − 1, and the log and gap of 1/ratio.
_INVERSE, _SQUARE, _CHANGE, _LOG, _GAP = range(5)


@inline
def _arctan(x: Lanes) -> Lanes:
    size = abs(x)
    small, large = size < _TAN_EIGHTH, size > 1 / _TAN_EIGHTH
    top = where(small, size, where(large, -1.0, size - 1.0))
    reduced = top / where(small, 1.0, where(large, size, size + 1.0))
    base = where(small, 0.0, where(large, math.pi / 2, math.pi / 4))
    angle = fma(reduced, polynomial(reduced * reduced, _ARCTAN_SERIES), base)
    return where(x < 0.0, -angle, angle)


@inline
def _complex_exp(real: Lanes, imaginary: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """For z with these parts: the real parts of eᶻ − 1 and eᶻ − 1 − z, and the imaginary of eᶻ."""
    turns = floor(fma(imaginary, 1 / math.tau, 0.5))
    sine, cosine = sine_and_cosine(0.25 * fma(turns, -math.tau, imaginary))
    half_sine, half_cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
    power, excess, gap = exp_parts(real)
    lost = 2.0 * power * half_sine * half_sine
    return excess - lost, gap - lost, 2.0 * power * half_sine * half_cosine


@inline
def _term(coefficient: complex, real: Lanes, imaginary: Lanes) -> Lanes:
    """From the parts of log M."""
    excess, _, turned = _complex_exp(real, imaginary)
    return where(real < _LOG_LARGEST, coefficient.real * excess - coefficient.imag * turned, np.nan)


@inline
def _if_trusted(total: Lanes, size: Lanes) -> Lanes:
    return where(size <= _MOST_CANCELLATION * total, total, np.nan)


@kernel
def _sum_poisson(rates: np.ndarray, out: np.ndarray, terms: Mixture) -> None:
    """With L the log of the rates' ratio, log M = rate1·(e^(sL) − 1 − s·(e^L − 1))."""
    for group in range(len(out)):
        rate0, rate1 = lanes(rates)[group, 0], lanes(rates)[group, 1]
        change = (rate0 - rate1) / rate1
        log_ratio, gap = log_and_gap(rate0 / rate1, change)
        total = size = splat(0.0)
        for i, s in enumerate(terms.exponents):
            _, bend, turned = _complex_exp(s.real * log_ratio, s.imag * log_ratio)
            real = where(s.real * log_ratio < _LOG_LARGEST, rate1 * (bend - s.real * gap), np.nan)
            # M(0) and M(1) are 1, whatever rounding makes of them.
            real = splat(0.0) if s.real == 0 or s.real == 1 else real
            term = _term(terms.coefficients[i], real, rate1 * (turned - s.imag * change))
            total, size = total + term, size + abs(term)
        lanes(out)[group] = _if_trusted(total, size)


@kernel
def _sum_scales(
    axes: np.ndarray, out: np.ndarray, terms: Mixture, shape: float, work: np.ndarray
) -> None:
    """With p = 1 − s + s/ratio, log M is a sum over the axes of

    shape·(s·(s − 1)·shift²/(ratio·p) − s·log ratio − log p).
    """
    for group in range(len(out)):
        given, own = lanes(axes)[group], lanes(work)
        for axis in range(own.shape[0]):
            ratio, shift = given[axis, 0], given[axis, 1]
            own[axis, _INVERSE], own[axis, _SQUARE] = 1.0 / ratio, shift * shift / ratio
            own[axis, _CHANGE] = change = (1.0 - ratio) / ratio
            own[axis, _LOG], own[axis, _GAP] = log_and_gap(1.0 / ratio, change)
        total = size = splat(0.0)
        for i, s in enumerate(terms.exponents):
            real = imaginary = splat(0.0)
            curvature = s * (s - 1)
            for axis in range(own.shape[0]):
                square, change, logarithm = own[axis, _SQUARE], own[axis, _CHANGE], own[axis, _LOG]
                p = fma(own[axis, _INVERSE], s.real, 1 - s.real)  # its real part
                per_p = where(p > 0.0, 1.0 / p, np.nan)
                log_p, gap_p = log_and_gap(p, s.real * change)
                # Gaps do not cancel for close scales, nor logs for distant ones.
                close, distant = gap_p - s.real * own[axis, _GAP], s.real * logarithm - log_p
                slope = s.imag * change * per_p
                pull = square * per_p / fma(slope, slope, 1.0)
                real += where(abs(change) < 0.5, close, distant) - 0.5 * log1p(slope * slope)
                real += pull * fma(slope, curvature.imag, curvature.real)
                imaginary += s.imag * logarithm - _arctan(slope)
                imaginary += pull * fma(slope, -curvature.real, curvature.imag)
            real = splat(0.0) if s.real == 0 or s.real == 1 else shape * real
            term = _term(terms.coefficients[i], real, shape * imaginary)
            total, size = total + term, size + abs(term)
        lanes(out)[group] = _if_trusted(total, size)


def _on_lanes(compiled: Compiled, rows: np.ndarray, *others: Any) -> np.ndarray:
    """A number for each row, from a kernel that takes rows[group, ..., lane], out and `others`."""
    groups = -(-len(rows) // LANES)
    padded = np.ones((groups * LANES, *rows.shape[1:]))
    padded[: len(rows)] = rows
    packed = np.moveaxis(padded.reshape(groups, LANES, *rows.shape[1:]), 1, -1).copy()
    compiled(packed, out := np.empty((groups, LANES)), *others)
    return out.ravel()[: len(rows)]


def poisson_sum(phi: Phi, rate0: np.ndarray, rate1: np.ndarray) -> np.ndarray:
    if not (terms := mixture(phi)):
        return np.full(len(rate0), np.nan)
    return _on_lanes(_sum_poisson, np.column_stack([rate0, rate1]), terms)


def scales_sum(phi: Phi, shift: np.ndarray, ratio: np.ndarray, shape: float) -> np.ndarray:
    """Arguments as for `normal_divergence`, with shape 1/2; or gamma laws, with no shift."""
    if not (terms := mixture(phi)):
        return np.full(len(ratio), np.nan)
    axes, work = np.stack([ratio, shift], axis=-1), lane_array(ratio.shape[1], _GAP + 1)
    return _on_lanes(_sum_scales, axes, terms, float(shape), work)
