"""Measures of how far a series departs from its family, whatever changes it holds."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsim.analysis.seasons import find_season
from mcsim.analysis.shapes import Shape, around, by_segment, find_shape, fits_of, without_spikes
from mcsim.families.base import Gaussian
from mcsim.procedures.dependence import normal_scores
from mcsim.procedures.noise import fixes_spread, has_changing_spread, pearson_residuals
from mcsim.procedures.series import Series

# A longer series is judged by so many stretches, spread over it, of this many sections in all.
_LONGEST, _STRETCHES = 2048, 4
_MOST_COLUMNS, _FEWEST_FOR_TAILS = 20, 20
# An outlier is at least so many sd from the fit, and as far as normal noise goes in this share of
# series.
_OUTLIER_SDS, _OUTLIER_CHANCE = 5.0, 0.002
_SHORTEST_SPREAD, _SPREAD_EVIDENCE = 8, 3.0
_TIED = 0.25
_LEAST_GROWTH, _GROWTH_EVIDENCE = 1.5, 10.0


class Departure(NamedTuple):
    size: float
    z: float  # as a normal deviate, if the family is right


class Column(NamedTuple):
    number: int
    trend: bool
    season: float  # its period in sections; 0 for none
    correlation: float  # at lag 1; 0 unless it is beyond chance
    clustering: float  # the same for the residuals' sizes
    outliers: dict[int, float]  # by section, how many sd from the fit
    tails: Departure  # a kurtosis, of what is left without the outliers
    spread: float  # the largest sd of a stretch over the least; 1 unless beyond chance
    pearson: np.ndarray  # squared residuals, over the variance that the family gives them


def measure_columns(series: Series, sizes: np.ndarray) -> list[Column]:
    """Of those that vary; of very many, the largest."""
    varying = np.flatnonzero(np.ptp(series.data, axis=0))
    chosen = np.sort(varying[np.argsort(-series.data.sum(axis=0)[varying])[:_MOST_COLUMNS]])
    return [_measure(series, sizes, number, len(chosen)) for number in chosen.tolist()]


def _measure(series: Series, sizes: np.ndarray, number: int, looks: int) -> Column:
    family, filled = series.family, np.flatnonzero(sizes > 0)
    whole, weights = _stabilised(series, series.data[filled, number], sizes[filled])
    is_normal = isinstance(family, Gaussian)
    least_sd = 0.0 if is_normal else 1.0
    calm = without_spikes(whole, weights, least_sd)
    places = _sample(len(whole), np.abs(whole - calm) * np.sqrt(weights))
    values, own, clustering, spread = whole[places], weights[places], 0.0, 1.0
    spread_may_change = has_changing_spread(family)
    if is_normal:
        # Steps show the spread before any level is fitted, which noisy stretches would mislead.
        steps = np.diff(values, prepend=values[1])
        evened, spread = _spread(steps, looks)
        own = _widened(evened) if spread_may_change or spread > 1 else own
    judged, lines = without_spikes(values, own, least_sd), family.has_trend
    shape = find_shape(judged, own, lines=lines, alternation=spread_may_change, looks=looks)
    trend, fitted = shape.trend, shape.best.fitted
    if len(places) < len(whole) and not lines:
        trend = _pooled_shape(calm, weights, looks).trend
    if is_normal:
        known = series.known.get("mean")
        left = values - fitted if known is None else series.data[places, 0] - known
        evened, spread = _spread(left, looks)
        own = _widened(evened)
        if spread_may_change:
            sizes_shape = find_shape(_size_scores(left), np.ones(len(left)), looks=2 * looks)
            clustering = sizes_shape.best.correlation * sizes_shape.dependent
    residuals = (values - fitted) * np.sqrt(own)
    # A change that is placed one section off leaves no outlier.
    beside = around(fitted, 1)
    gaps = values - np.clip(values, beside.min(axis=1), beside.max(axis=1))
    freedom = len(places) - (2 + shape.best.lines) * len(shape.best.locations) - 2
    far = _outliers(residuals, gaps * np.sqrt(own), freedom, least_sd, looks)
    if not is_normal and not family.discrete:
        far[far < 0] = 0  # a log makes much of a short wait
    return Column(
        number,
        trend,
        find_season(calm, weights, lines=lines, looks=looks),
        shape.best.correlation * shape.dependent,
        clustering,
        {int(filled[places[k]]): float(far[k]) for k in np.flatnonzero(far)},
        _tails(residuals[(far == 0) & (own == evened)]) if is_normal else Departure(3.0, 0.0),
        1.0 if shape.dependent or trend or _is_coarse(values) else spread,
        _pearson(series, filled[places], number, shape)[far == 0],
    )


def run_lengths(values: np.ndarray) -> np.ndarray:
    """Of equal values, in ascending order."""
    return np.sort(np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))))


def _is_coarse(values: np.ndarray) -> bool:
    """Whether ties are common all along, so that a run of them would pass for less spread."""
    runs = run_lengths(values)
    return bool(len(runs) < (1 - _TIED) * runs[:-1].sum())


def _stabilised(series: Series, x: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values whose variance is about 1/weight at any level; for normal data, up to a factor."""
    from scipy.special import zeta

    family = series.family
    if family.discrete and family.sizes_parameter == "exposure":
        return 2 * np.sqrt((x / sizes) + 3 / 8 / sizes.mean()), sizes
    if family.discrete:
        margin = 3 / 8 / sizes.mean()
        return 2 * np.arcsin(np.sqrt((x / sizes + margin) / (1 + 2 * margin))), sizes
    if not isinstance(family, Gaussian):
        logs = np.log(np.maximum(x, np.abs(x[x != 0]).min()))
        return logs, sizes / zeta(2, series.known.get("shape", 1.0))
    return (x - x[0]) / np.ptp(x), sizes


def _sample(length: int, spikes: np.ndarray) -> np.ndarray:
    """The sections to judge by. In each part of a long series, they surround its largest spike."""
    if length <= _LONGEST:
        return np.arange(length)
    size, edges = _LONGEST // _STRETCHES, np.linspace(0, length, _STRETCHES + 1).astype(int)
    firsts = [
        np.clip(start + spikes[start:stop].argmax() - size // 2, start, stop - size)
        for start, stop in itertools.pairwise(edges)
    ]
    return np.add.outer(firsts, np.arange(size)).ravel()


def _pooled_shape(values: np.ndarray, weights: np.ndarray, looks: int) -> Shape:
    firsts = np.linspace(0, len(values), _LONGEST // 2, endpoint=False).astype(int)
    totals = np.add.reduceat(weights, firsts)
    return find_shape(np.add.reduceat(values * weights, firsts) / totals, totals, looks=looks)


def _size_scores(residuals: np.ndarray) -> np.ndarray:
    return normal_scores(np.abs(residuals))[1]


def _spread(residuals: np.ndarray, looks: int) -> tuple[np.ndarray, float]:
    """Weights that even out changes of spread, and `spread` as in a `Column`."""
    even, sizes = np.ones(len(residuals)), np.abs(residuals)
    fits = fits_of(_size_scores(residuals), even, lines=False)
    # Even a doubtful change is allowed for, since it would pass for heavy tails.
    long_enough = (
        fit for fit in fits[1:] if np.diff([0, *fit.locations, len(even)]).min() >= _SHORTEST_SPREAD
    )
    split = min(long_enough, key=lambda fit: fit.score, default=fits[0])
    sd = by_segment(np.minimum(sizes, np.sort(sizes)[-1 - len(even) // 50]), even, split.locations)
    if not sd.min() > 1e-6 * sd.max():
        return even, 1.0
    is_clear = split.score + _SPREAD_EVIDENCE + 2 * math.log(looks) < fits[0].score
    return (sd.max() / sd) ** 2, float(sd.max() / sd.min()) if is_clear else 1.0


def _widened(weights: np.ndarray) -> np.ndarray:
    """Ranks place a change of spread roughly, so the sections beside it count as noisy."""
    return around(weights, _SHORTEST_SPREAD // 2).min(axis=1)


def _outliers(
    residuals: np.ndarray, gaps: np.ndarray, freedom: int, least_sd: float, looks: int
) -> np.ndarray:
    """Their gaps from the fit, in sd of the other residuals; 0 for those."""
    from scipy.special import stdtrit

    count, order = len(residuals), np.argsort(np.abs(gaps))
    squares = np.cumsum(residuals[order] ** 2)
    for suspects in range(min(count // 20 + 1, freedom - 3), 0, -1):
        # In the variance, the suspects stand at the largest of the rest.
        rest, least = order[-suspects - 1], abs(gaps[order[-suspects]])
        variance = (squares[-suspects - 1] + suspects * gaps[rest] ** 2) / freedom
        sd = max(math.sqrt(variance), least_sd, 1e-9 * least)
        bar = -stdtrit(freedom - suspects, _OUTLIER_CHANCE / (2 * count * looks))
        if least > max(max(bar, _OUTLIER_SDS) * sd, 1e-12):
            return np.where(np.abs(gaps) >= least, gaps / sd, 0)
    return np.zeros(count)


def _tails(residuals: np.ndarray) -> Departure:
    """Bonett and Seier's kurtosis, from the sd over the mean deviation: 3 for normal noise."""
    if len(residuals) < _FEWEST_FOR_TAILS or (deviation := np.abs(residuals).mean()) < 1e-12:
        return Departure(3.0, 0.0)
    variance = np.mean(residuals**2)
    kurtosis = 13.29 * math.log(math.sqrt(variance) / deviation)
    # Coarse rounding raises it too, but not Pearson's.
    size = min(kurtosis, np.mean(residuals**4) / variance**2)
    return Departure(size, math.sqrt(len(residuals) + 2) * (kurtosis - 3) / 3.54)


def _pearson(series: Series, sections: np.ndarray, number: int, shape: Shape) -> np.ndarray:
    """Each is raised for what the fit took from it."""
    if not fixes_spread(series) or has_changing_spread(series.family):
        return np.full(len(sections), np.nan)
    known, name = dict(series.known), series.family.sizes_parameter
    if name in known and not np.isscalar(known[name]):
        known[name] = np.take(known[name], sections)
    part, locations = (
        replace(series, data=series.data[sections], known=known),
        shape.white.locations,
    )
    squares = pearson_residuals(part, locations)[:, number] ** 2
    counts = np.diff([0, *locations, len(sections)])
    return squares * np.repeat(counts / np.maximum(counts - 1 - shape.white.lines, 1), counts)


def grows_by_a_factor(values: np.ndarray) -> bool:
    """Whether the logs follow lines better than the values do, and with fewer bends."""
    values = values[:: -(-len(values) // (_LONGEST // 4))]
    if not 0 < _LEAST_GROWTH * values.min() < values.max():
        return False
    logs, even = np.log(values), np.ones(len(values))
    # Over their geometric mean, the values' likelihood can be compared with the logs'.
    plain, logged = (
        min(fits_of(each, even, lines=True), key=lambda fit: fit.score)
        for each in (np.exp(logs - logs.mean()), logs)
    )
    is_simpler = len(logged.locations) < len(plain.locations)
    return is_simpler and logged.score + _GROWTH_EVIDENCE < plain.score


def dispersion(columns: list[Column]) -> Departure:
    """Pearson's χ² over its degrees of freedom."""
    squares = np.concatenate([each.pearson for each in columns])
    squares = squares[~np.isnan(squares)]
    if len(squares) < 5 or (ratio := float(squares.mean())) < 1e-12:
        return Departure(1.0, 0.0)
    # Under the model a square has variance 2 or more; the sample shows how much more. Columns may
    # be correlated, so they add nothing to the count.
    variance = max(2.0, float(np.var(squares / ratio))) / (len(squares) / len(columns))
    return Departure(ratio, 3 * (ratio ** (1 / 3) - 1 + variance / 9) / math.sqrt(variance))
