"""An optimal search under noise with memory, outliers or more dispersion than the family's."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mcsim.procedures.searches.costs import COUNTS, LEVELS, LINES, SCALES, make_cost
from mcsim.procedures.searches.likelihood import Likelihood, residuals, standardise
from mcsim.procedures.searches.partition import Fits, Partitioner
from mcsim.procedures.searches.penalty import Null, shuffled
from mcsim.procedures.searches.scaling import from_differences, least_variance, parameters
from mcsim.scenarios.noises.autoregression import AUTOREGRESSION

# Noise forgets its past within this share of the series. What is slower is taken for signal.
MEMORY = 1 / 20
# Under clear dependence, the long-run variance is at least this share of the series' own.
LEAST_SHARE = 0.05
_OUTLIER_SDS = 3.5
# Shorter segments would fit single values of the noise.
MIN_SIZE = 3
# The noise is measured about a fit with few changes: BIC's penalty is raised so many times, and
# there are at most two changes, and one more for every so many sections.
_CAUTION, _USUAL_SEGMENT = 1.3, 40
_PASSES = 5


class DependentNoise(NamedTuple):
    """AR(1) noise about a fit, for each sequence."""

    score: np.ndarray  # BIC
    starts: np.ndarray  # of the fit's segments
    correlation: np.ndarray  # at lag 1, as estimated
    coefficient: np.ndarray  # as used: from 0 to what MEMORY allows
    variance: np.ndarray  # in the long run


def noise_search(length: int, *, lines: bool, min_size: int = 1) -> Partitioner:
    cost = make_cost(LINES if lines else LEVELS)
    return Partitioner(cost, length, max(min_size, min(MIN_SIZE, length // 2)))


def without_spikes(values: np.ndarray) -> np.ndarray:
    """One series, with each value pulled to within a few sd of the median of the five around it."""
    steps = np.abs(np.diff(values))
    if len(values) < 5 or not steps.any():
        return values
    # The median distance between two normal values is 0.954 sd. Ties say nothing of the scale.
    reach = _OUTLIER_SDS * np.median(steps[steps > 0]) / 0.954
    windows = np.lib.stride_tricks.sliding_window_view(values, 5)
    centre = np.pad(np.sort(windows)[:, 2], 2, "edge")
    return np.clip(values, centre - reach, centre + reach)


def working_series(likelihood: Likelihood, data: np.ndarray) -> np.ndarray:
    """Whose sums of squares, about a level or a line, are close to the family's costs."""
    kind = likelihood.cost.kind
    if likelihood.estimates_variance:
        moved = data[:, 0] - data[0, 0]
        return residuals(without_spikes(moved)[None, :, None], lines=kind == LINES)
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
    best = judge(search, values, np.tile(np.arange(length) == 0, (count, 1)))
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


def judge(search: Partitioner, values: np.ndarray, starts: np.ndarray) -> DependentNoise:
    length, each = search.length, parameters(search)
    left, segments = residuals(values, starts, lines=each == 2)[..., 0], starts.sum(axis=1)
    squares = np.maximum(np.einsum("rk,rk->r", left, left), least_variance(search) * length)
    plain = np.einsum("rk,rk->r", left[:, 1:], left[:, :-1]) / squares
    # Each fitted parameter lowers the correlation of the residuals by about (1 + ρ)/K.
    correlation = plain + ((1 + plain) * each * segments + 2 * plain) / length
    longest = math.exp(-1 / (MEMORY * length))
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


def dependent_null(
    likelihood: Likelihood, data: np.ndarray, min_size: int, seed: int
) -> tuple[np.ndarray, float, Null, list[str]]:
    """What the search reads, how many times too large its costs are, the null, and any doubts."""
    length, lines = len(data), likelihood.cost.kind == LINES
    search, working = (
        noise_search(length, lines=lines, min_size=min_size),
        working_series(likelihood, data),
    )
    values = standardise(working)
    noise = fit_dependent_noise(search, values)
    ar, scale, doubts = noise.coefficient.item(), noise.variance.item(), []
    spread = float(np.mean(working**2))
    if noise.correlation.item() > max(0.3, 2 / math.sqrt(length)):
        whole = np.var(data - data[0]) / spread if lines else 1
        scale = max(scale, LEAST_SHARE * whole)
    if noise.correlation.item() > ar > 0:
        doubts.append(
            "the series wanders too slowly for noise to be told from change, so the level is not "
            "assured; read the changes as a description, or analyse the differences"
        )
    left = residuals(values, noise.starts, lines=lines).ravel()
    innovations = np.append(left[0] * math.sqrt(1 - ar * ar), left[1:] - ar * left[:-1])
    if np.var(innovations) <= least_variance(search):
        innovations = ndtri((np.arange(length) + 0.5) / length)
    deal = shuffled(innovations[:, None], seed)

    def sampler(key: np.ndarray, first: int, out: np.ndarray) -> None:
        deal(key, first, out)
        assert AUTOREGRESSION.kernel
        AUTOREGRESSION.kernel(key, first, out, ar)

    def rescale(search: Partitioner, drawn: np.ndarray) -> np.ndarray:
        drawn = standardise(residuals(drawn, lines=lines))
        return drawn / np.sqrt(fit_dependent_noise(search, drawn).variance)[:, None, None]

    null = Null(sampler, 1, search, rescale, _PASSES)
    if likelihood.estimates_variance:
        return values, scale, null, doubts
    return likelihood.columns(data[None]), scale * spread, null, doubts
