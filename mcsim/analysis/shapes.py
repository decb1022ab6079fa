"""What best describes one series: levels or lines, with independent or AR(1) noise.

The changes that a test finds would hide the misfit that caused them: a line becomes a staircase
with clean residuals. So fits with few and with many changes are made here, and compete.
"""

import math
from typing import NamedTuple

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.procedures.searches.spikes import SPIKE_SDS, sd_from_steps

# A single section that stands out is an outlier, and no segment.
_SHORTEST = {False: 2, True: 4}
# Penalties for a change, as multiples of log K times the variance of the differences.
_PENALTIES = (1.5, 3.0, 6.0, 12.0, 30.0)
# What a slope, and a correlation, must add to twice the log likelihood beyond their charge.
_TREND_EVIDENCE, _DEPENDENCE_EVIDENCE = 2.0, 7.0
# With log(K/changes), half the charge for each change: many have fewer places to be than one.
_CHARGE, _SURCHARGE = 1.3, 0.5
# A series with this share of ties between neighbours has no slope, though lines fit spikes well.
_STILL = 0.75
# Of the whole sum of squares; less is rounding.
_RESOLUTION = 1e-13


class Fit(NamedTuple):
    lines: bool
    locations: list[int]
    fitted: np.ndarray
    score: float  # −2 log likelihood with independent noise, and the charges
    correlation: float  # of the residuals at lag 1
    gain: float  # by which AR(1) noise would lower the score


class Shape(NamedTuple):
    best: Fit
    white: Fit  # the best of the kind assumed, if the noise is independent
    trend: bool  # where levels were assumed
    dependent: bool


def find_shape(
    values: np.ndarray,
    weights: np.ndarray,
    *,
    lines: bool = False,
    alternation: bool = False,
    looks: int = 1,
) -> Shape:
    """`weights` are inverse variances, up to a factor. More `looks` ask for more evidence.

    A negative correlation counts only with `alternation`.
    """
    extra = 2 * math.log(looks)

    def gain(fit: Fit) -> float:
        counts = alternation or fit.correlation > 0
        return max(fit.gain - _DEPENDENCE_EVIDENCE - extra, 0) * counts

    def with_memory(fit: Fit) -> float:
        return fit.score - gain(fit)

    fits = fits_of(values, weights, lines=lines)
    white, trend = min(fits, key=lambda fit: fit.score), False
    if not lines and can_slope(values):
        # Lines must beat levels both ways: slow noise looks like lines, and stairs like both.
        rivals, margin = fits_of(values, weights, lines=True), _TREND_EVIDENCE + extra
        trend = min(fit.score for fit in rivals) + margin < white.score
        trend = trend and min(map(with_memory, rivals)) + margin < min(map(with_memory, fits))
        fits = rivals if trend else fits
    # Enough steps can follow any slow noise, so against it they are charged more.
    wary = min(fits, key=lambda fit: with_memory(fit) + _SURCHARGE * len(fit.locations))
    best = wary if gain(wary) else min(fits, key=lambda fit: fit.score)
    return Shape(best, white, trend, gain(wary) > 0)


def can_slope(values: np.ndarray) -> bool:
    return bool(np.mean(np.diff(values, axis=0) == 0) < _STILL)


def fits_of(
    values: np.ndarray, weights: np.ndarray, *, lines: bool, times: np.ndarray | None = None
) -> list[Fit]:
    """With no change, with the best one, and with the best for each of several penalties."""
    length = len(values)
    centred = values - np.average(values, weights=weights)
    time = (np.arange(length) if times is None else times) - length / 2
    sums = np.zeros((5, length + 1))
    sums[:, 1:] = np.cumsum(weights * [time**0, centred, time, time**2, time * centred], axis=1)
    least = _RESOLUTION * weights @ (centred**2 + 1e-9 * values**2) + 1e-300
    best, last = np.empty(length + 1), np.empty(length + 1, np.int64)

    def search(penalty: float, one_change: bool = False) -> tuple[int, ...]:
        _partition(sums, lines, _SHORTEST[lines], penalty + least, one_change, best, last)
        found, stop = [], length
        while stop := int(last[stop]):
            found.append(stop)
        return tuple(found[::-1])

    # Large jumps swell the differences, and so hide smaller ones.
    steps, variance = _steps(centred, weights) ** 2, math.inf
    while (within := steps.mean()) < variance / 2:
        variance = within
        first = search(_PENALTIES[0] * math.log(length) * variance)
        steps[np.array(first, int) - 1] = 0
    found = {(), search(0, one_change=True), first}
    for penalty in _PENALTIES[1:]:
        found.add(first := first and search(penalty * math.log(length) * variance))
    return [_judge(values, weights, time, [*each], lines, least) for each in sorted(found)]


def _steps(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Between neighbours, with the variance of a value of weight 1."""
    return np.diff(values) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])


def without_spikes(values: np.ndarray, weights: np.ndarray, least_sd: float = 0.0) -> np.ndarray:
    """A value that is far from the median of it and its neighbours is replaced by that.

    Unlike `clip_spikes`, this leaves nothing of an outlier in the fit that it is measured from.
    """
    sd = max(sd_from_steps(_steps(values, weights) * math.sqrt(2)).item(), least_sd)
    centre = np.pad(np.sort(around(values, 1)[1:-1])[:, 1], 1, "edge")
    reach = SPIKE_SDS * sd / np.sqrt(around(weights, 1).min(axis=1))
    return np.where(abs(values - centre) > reach, centre, values)


def around(values: np.ndarray, reach: int) -> np.ndarray:
    """A row for each value, with its neighbours."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)


def pooled(values: np.ndarray, size: int) -> np.ndarray:
    """The means of whole blocks of `size` values."""
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def by_segment(values: np.ndarray, weights: np.ndarray, locations: list[int]) -> np.ndarray:
    """The weighted mean of each section's segment."""
    firsts = [0, *locations]
    means = np.add.reduceat(weights * values, firsts) / np.add.reduceat(weights, firsts)
    return np.repeat(means, np.diff([*firsts, len(values)]))


def _judge(
    values: np.ndarray,
    weights: np.ndarray,
    time: np.ndarray,
    locations: list[int],
    lines: bool,
    least: float,
) -> Fit:
    length, fitted = len(values), by_segment(values, weights, locations)
    if lines:
        time = time - by_segment(time, weights, locations)
        rise = by_segment(time * (values - fitted), weights, locations)
        fitted = fitted + time * rise / by_segment(time**2, weights, locations)
    residuals = (values - fitted) * np.sqrt(weights)
    squares = residuals @ residuals + least
    products = residuals[1:] * residuals[:-1] / squares
    r = float(products.sum())
    # Uneven or sparse noise makes chance correlations larger.
    chance = max(length * (products @ products) / (1 + 2 * r * r), 1)
    # Each level or slope that is fitted takes about (1 + r)/K from the correlation.
    r = min(r + (1 + r) * (len(locations) + 1) * (1 + lines) / length, max(r, 0.99))
    terms = len(locations) + lines
    charge = 2 * terms * (math.log(length / max(terms, 1)) + _CHARGE)
    # Short lines can follow any slow noise, so a bend costs more than a step.
    charge += 2 * lines * len(locations) * math.log(length)
    score = length * math.log(squares) + charge
    return Fit(lines, locations, fitted, score, r, -length * math.log1p(-r * r) / chance)


@kernel
def _partition(
    sums: np.ndarray,
    lines: bool,
    shortest: int,
    penalty: float,
    one_change: bool,
    best: np.ndarray,
    last: np.ndarray,
) -> None:
    """Weighted least squares over all segmentations: last[t] is the last change before t."""
    length, best[0] = len(best) - 1, 0.0
    for stop in range(1, length + 1):
        most, chosen, starts = -np.inf, np.int64(0), max(stop - shortest + 1, 0)
        for start in range(np.uint64(min(starts, 1) if one_change and stop < length else starts)):
            weight, total = sums[0, stop] - sums[0, start], sums[1, stop] - sums[1, start]
            explained = total * total / weight
            if lines:
                time = sums[2, stop] - sums[2, start]
                spread = sums[3, stop] - sums[3, start] - time * time / weight
                cross = sums[4, stop] - sums[4, start] - time * total / weight
                explained += cross * cross / spread if spread > 0 else 0.0
            value = best[start] + explained - penalty
            if value > most:
                most, chosen = value, np.int64(start)
        best[stop], last[stop] = most, chosen
