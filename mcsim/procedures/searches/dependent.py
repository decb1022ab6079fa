"""Noise with memory, measured without knowing where the changes are."""

import math
from typing import NamedTuple

import numpy as np

from mcsim.procedures.searches.costs import COUNTS, LEVELS, LINES, SCALES, make_cost
from mcsim.procedures.searches.likelihood import Likelihood, residuals
from mcsim.procedures.searches.partition import Fits, Partitioner
from mcsim.procedures.searches.scaling import from_differences, least_variance, parameters
from mcsim.procedures.searches.spikes import clip_spikes

# Noise forgets its past within this share of the series. What is slower is taken for signal.
MEMORY = 1 / 20
# Shorter segments would fit single values of the noise.
MIN_SIZE = 3
# The noise is measured about a fit with few changes: BIC's penalty is raised so many times, and
# there are at most two changes, and one more for every so many sections.
_CAUTION, _USUAL_SEGMENT = 1.3, 40
# By how much, in units of log K, a fit must beat no change to be trusted with the dependence.
_DOUBT = 4


class DependentNoise(NamedTuple):
    """AR(1) noise about a fit, for each sequence."""

    score: np.ndarray  # BIC
    starts: np.ndarray  # of the fit's segments
    correlation: np.ndarray  # at lag 1, as estimated
    coefficient: np.ndarray  # as used: from 0 to what MEMORY allows
    variance: np.ndarray  # in the long run


def longest_memory(length: int) -> float:
    """The largest AR(1) coefficient that counts as noise."""
    return math.exp(-1 / (MEMORY * length))


def noise_search(length: int, *, lines: bool, min_size: int = 1) -> Partitioner:
    cost = make_cost(LINES if lines else LEVELS)
    return Partitioner(cost, length, max(min_size, min(MIN_SIZE, length // 2)))


def working_series(likelihood: Likelihood, data: np.ndarray) -> np.ndarray:
    """Whose sums of squares, about a level or a line, are close to the family's costs."""
    kind = likelihood.cost.kind
    if likelihood.estimates_variance:
        return residuals(clip_spikes((data - data[0]).T)[..., None], lines=kind == LINES)
    columns = likelihood.columns(data[None])
    if kind == SCALES:
        return residuals(columns) * math.sqrt(likelihood.cost.weight / 2)
    if kind != COUNTS:
        return columns
    mean, variance = likelihood.family.moments(data, likelihood.known)
    # Sections with no trials or exposure leave zeros, which must not lower the dispersion.
    sd = np.sqrt(variance * np.mean(likelihood.setting.sizes > 0))
    return residuals(np.divide(data - mean, sd, out=np.zeros_like(data), where=sd > 0)[None])


def fit_dependent_noise(search: Partitioner, values: np.ndarray) -> DependentNoise:
    """For standardised sequences of one column.

    Too many changes hide dependence and too few feign it. So optimal segmentations are found over
    a range of penalties, and each is judged together with an AR(1) for its residuals.
    """
    count, length, _ = values.shape
    best = _without_changes(search, values)
    least, steps = least_variance(search), np.diff(values[..., 0]) ** 2 / (2 * (length - 1))

    def consider(rows: np.ndarray, variances: np.ndarray) -> Fits:
        fits = search(values[rows], variances[rows] * math.log(length))
        if (split := fits.changes > 0).any():
            judged = judge(search, values[rows[split]], fits.starts[split])
            better = judged.score < best.score[rows[split]]
            for kept, new in zip(best, judged, strict=True):
                kept[rows[split][better]] = new[better]
        return fits

    rising = np.maximum(from_differences(values).ravel(), least)
    rows, falling = np.arange(count), rising.copy()
    fits = consider(rows, rising)
    unfinished = rows[fits.changes > 0]
    # Large jumps swell the differences, and so hide smaller ones.
    while True:
        within = (steps[rows] * ~fits.starts[:, 1:]).sum(axis=1) + least
        if not (lower := within < falling[rows] / 2).any():
            break
        rows = rows[lower]
        falling[rows] = np.maximum(falling[rows] / 4, within[lower])
        fits = consider(rows, falling)
    while len(unfinished):
        rising *= 2
        unfinished = unfinished[consider(unfinished, rising).changes > 0]
    return best


def noise_of_no_change(
    search: Partitioner, values: np.ndarray, best: DependentNoise
) -> DependentNoise:
    """For one sequence: the noise to assume in testing for no change.

    Chance changes take the dependence out of their residuals. So it is measured about `best` only
    where that fit is far the better.
    """
    flat = _without_changes(search, values)
    return flat if flat.score < best.score + _DOUBT * math.log(search.length) else best


def _without_changes(search: Partitioner, values: np.ndarray) -> DependentNoise:
    return judge(search, values, np.tile(np.arange(search.length) == 0, (len(values), 1)))


def judge(search: Partitioner, values: np.ndarray, starts: np.ndarray) -> DependentNoise:
    length, each = search.length, parameters(search)
    left, segments = residuals(values, starts, lines=each == 2)[..., 0], starts.sum(axis=1)
    squares = np.maximum(np.einsum("rk,rk->r", left, left), least_variance(search) * length)
    plain = np.einsum("rk,rk->r", left[:, 1:], left[:, :-1]) / squares
    # Each fitted parameter lowers the correlation of the residuals by about (1 + ρ)/K.
    correlation = plain + ((1 + plain) * each * segments + 2 * plain) / length
    longest = longest_memory(length)
    coefficient, ends = np.clip(correlation, 0, longest), left[:, 0] ** 2 + left[:, -1] ** 2

    def innovations(ar: np.ndarray) -> np.ndarray:
        """Their sum of squares, with the first value scaled to be one of them."""
        return squares * (1 - 2 * ar * plain + ar * ar) - ar * ar * ends

    fitted = (each + 1) * segments - 1
    score = length * np.log(innovations(np.clip(plain, 0, longest)))
    score += _CAUTION * fitted * math.log(length)
    score[(segments > 3 + length / _USUAL_SEGMENT) | (segments > 1) & (2 * fitted > length)] = (
        np.inf
    )
    variance = innovations(coefficient) / np.maximum(length - fitted, 1) / (1 - coefficient) ** 2
    return DependentNoise(score, starts, correlation, coefficient, variance)
