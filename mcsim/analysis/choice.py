"""A family, a p-value and a search for data that come without them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mcsim.analysis.misfit import measure_columns, run_lengths
from mcsim.analysis.shapes import can_slope
from mcsim.analysis.spelling import spelt
from mcsim.families import get_family
from mcsim.procedures.searches.dependent import (
    DependentNoise,
    fit_dependent_noise,
    judge,
    noise_of_no_change,
    noise_search,
    working_series,
)
from mcsim.procedures.searches.likelihood import Likelihood, residuals, standardise
from mcsim.procedures.searches.scaling import scale_to_noise
from mcsim.procedures.series import Series

# Below this many sections there is nothing to choose by.
_FEWEST = 8
# A departure is assumed on slight evidence, since allowing for it costs only a little power.
_DEPENDENT_Z, _DISPERSED_Z, _TOO_EVEN_Z = 1.0, 1.645, 3.0
# Dependence beyond doubt, as in one of several columns.
_CLEAR_Z = 2.58
_JARQUE_BERA, _SPREAD, _SKEWED = 6.0, 1.5, 1.0
# What a fit of many levels must win by, in units of log K.
_MANY_STEPS = 4
# In the same units: what lines must win by, since one line can pass for a small step; and a margin
# so narrow that the user is told.
_SLOPE, _CLOSE = 0.6, 1.0
# Each of these options belongs to one family, of one column and of several.
_TOLD = {
    "trials": ("binomial", "multinomial"),
    "failures": ("binomial", "binomial"),
    "exposure": ("poisson", "poisson"),
    "shape": ("gamma", "gamma"),
    "mean": ("normal_variance", "normal_variance"),
    "sd": ("normal_mean", "normal_mean"),
    "cov": ("mvnormal_mean", "mvnormal_mean"),
}
SEVERAL_COLUMNS = ("mvnormal_mean", "there are several columns")


class Diagnosis(NamedTuple):
    series: Series  # with the family chosen
    shape: str  # why that family
    dependent: bool
    misfit: str | None  # how the noise's law departs from the family's


def family_told(options: Mapping[str, Any], *, several: bool) -> tuple[str, str] | None:
    """The family that the options given belong to, and why."""
    for name, families in _TOLD.items():
        if options.get(name) is not None:
            return families[several], f"the {name} {'were' if name[-1] == 's' else 'was'} given"
    return SEVERAL_COLUMNS if several else None


def diagnose(
    series: Series, told: str | None, *, allow_trend: bool, insist_on_counts: bool
) -> Diagnosis:
    """`told` is why the series has its family; without it, that is normal_mean and may change."""
    values = series.data
    if not told and np.isin(values, (0, 1)).all():
        series, told = replace(series, family=get_family("bernoulli")), "the values are 0 or 1"
    elif not told and insist_on_counts and _are_counts(values):
        series, told = replace(series, family=get_family("poisson")), "the values are counts"
    if len(series) < _FEWEST or not np.ptp(values, axis=0).any():
        return Diagnosis(series, told or "there is too little to choose by", False, None)
    if values.shape[1] > 1:
        columns = (Series(get_family("normal_mean"), each[:, None], {}, None) for each in values.T)
        z = [_dependence_z(_fit(each)) for each in columns]
        dependent = sum(z) / len(z) > _DEPENDENT_Z or max(z) > _CLEAR_Z
        return Diagnosis(series, told or "", dependent, "may not follow that family's law")
    if told:
        noise = _fit(series)
        return Diagnosis(series, told, _is_dependent(noise), _misfit(series, noise.starts))
    return _of_measurements(series, allow_trend=allow_trend)


def _of_measurements(level: Series, *, allow_trend: bool) -> Diagnosis:
    """Of one column about which nothing was told."""
    series, noise, shape = level, _fit(level), "levels fit the data"
    if allow_trend and can_slope(level.data):
        sloping = replace(level, family=get_family("normal_trend"))
        about_lines = _fit(sloping)
        lead = (noise.score - about_lines.score) / math.log(len(level)) - _SLOPE
        is_close = abs(lead) < _CLOSE and noise.starts.sum() > about_lines.starts.sum()
        if lead > 0:
            series, noise, shape = sloping, about_lines, "lines fit the data better than levels"
        else:
            shape = "levels fit the data as well as lines"
        if is_close:
            other = spelt(family="normal_mean" if lead > 0 else "normal_trend")
            shape += f" (a close call between a step and a trend: compare {other})"
    dependent = _is_dependent(noise)
    if (dependent or series is not level) and (steps := _many_steps(level, noise)):
        series, noise, dependent, shape = level, steps, False, "many levels fit the data best"
    if series is level and not dependent and _are_counts(level.data):
        counts = replace(level, family=get_family("poisson"))
        if -_TOO_EVEN_Z < _dispersion_z(counts, noise.starts) < _DISPERSED_Z:
            return Diagnosis(counts, "the values are counts that vary as Poisson's do", False, None)
    misfit = _misfit(series, noise.starts)
    freezes = series is level and _dependence_z(noise) < _CLEAR_Z and _freezes(level)
    if freezes or (misfit and _only_spread_misfits(level, noise.starts)):
        both = replace(level, family=get_family("normal"))
        return Diagnosis(both, "the spread of the data changes", False, "may not be normal")
    return Diagnosis(series, shape, dependent, misfit)


def _is_dependent(noise: DependentNoise) -> bool:
    return _dependence_z(noise) > _DEPENDENT_Z


def _dependence_z(noise: DependentNoise) -> float:
    return noise.correlation.item() * math.sqrt(noise.starts.shape[1])


def _only_spread_misfits(series: Series, starts: np.ndarray) -> bool:
    """Skewed data spread as their level rises, and the level shows that better."""
    (column,) = measure_columns(series, np.ones(len(series)))
    skew = np.mean(standardise(residuals(series.data[None], starts)) ** 3)
    return bool(column.spread > _SPREAD and abs(skew) < _SKEWED and not column.outliers)


def _freezes(series: Series) -> bool:
    """Whether one long run of equal values stands in data that otherwise do not tie."""
    runs = run_lengths(series.data[:, 0])
    return bool(runs[-1] >= _FEWEST and len(runs) > _FEWEST and runs[-2] == 1)


def _fit(series: Series) -> DependentNoise:
    """Its score is in the units of the data, so that levels and lines can be compared."""
    setting = series.family.setting(len(series), 1, series.known)
    working = working_series(Likelihood.of(series.family, setting, series.known), series.data)
    search = noise_search(len(series), lines=series.family.has_trend)
    values, spread = standardise(working), max(np.mean(working**2), 1e-300)
    noise = fit_dependent_noise(search, values)
    return noise._replace(
        score=noise.score + len(series) * math.log(spread),
        correlation=noise_of_no_change(search, values, noise).correlation,
    )


def _many_steps(series: Series, rival: DependentNoise) -> DependentNoise | None:
    """A fit of levels with independent noise, if it beats one that takes them for trend or memory.

    Each of many changes is charged less than in BIC, since it has fewer places to be.
    """
    length = len(series)
    search, left = noise_search(length, lines=False), residuals(series.data[None])
    values = standardise(left)
    fits = search(scale_to_noise(search, values), 2 * math.log(length))
    if not 3 < (changes := fits.changes.item()) < length / 8:
        return None
    squares = max(np.sum(residuals(left, fits.starts) ** 2), 1e-300)
    score = length * math.log(squares) + _MANY_STEPS * math.log(length)
    score += 2 * changes * math.log(math.e * length / changes)
    noise = judge(search, values, fits.starts)
    is_white = noise.correlation.item() < 2 / math.sqrt(length)
    return noise if is_white and score < rival.score.item() else None


def _are_counts(values: np.ndarray) -> bool:
    return bool(values.min() >= 0 and values.max() <= 1e9 and (values == np.floor(values)).all())


def share_a_total(columns: np.ndarray) -> bool:
    totals = columns.sum(axis=1)
    return _are_counts(columns) and totals.min() == totals.max() > 0


def _dispersion_z(series: Series, starts: np.ndarray) -> float:
    """Pearson's χ² about the fit, as a normal deviate by Wilson and Hilferty's cube root."""
    total, freedom, edges = 0.0, 0, [*np.flatnonzero(starts), len(series)]
    for part in map(series.part, edges, edges[1:]):
        mean, variance = series.family.moments(part.data, part.known)
        if (varies := np.broadcast_to(variance, part.data.shape) > 0).any():
            squares = (part.data - mean) ** 2 / np.where(varies, variance, np.inf)
            total, freedom = total + squares.sum(), freedom + varies.sum() - 1
    if not freedom:
        return 0.0
    return ((total / freedom) ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))


def _misfit(series: Series, starts: np.ndarray) -> str | None:
    family = series.family
    if family.name == "bernoulli":
        return None
    if family.fixes_spread or series.known.get("known_variance"):
        return "is overdispersed" if _dispersion_z(series, starts) > _DISPERSED_Z else None
    left = series.data[None] - series.known.get("mean", 0)
    if family.name == "normal_variance":
        sizes = np.diff(firsts := np.flatnonzero(starts), append=len(series))
        variances = np.repeat(np.add.reduceat(left.ravel() ** 2, firsts) / sizes, sizes)
        left = left / np.sqrt(np.where(variances > 0, variances, 1))[:, None]
    else:
        left = residuals(left, starts, lines=family.has_trend)
    if np.abs(left).max() <= 8 * np.spacing(np.abs(series.data).max()):
        return None
    z = standardise(left).ravel()
    skew, excess = np.mean(z * z * z), max(np.mean((z * z) ** 2) - 3, 0)
    departs = len(z) * (skew**2 / 6 + excess**2 / 24) > _JARQUE_BERA
    return "has outliers, heavy tails or skew" if departs else None


def explain(diagnosis: Diagnosis) -> str:
    if len(diagnosis.series) < _FEWEST:
        return f"{diagnosis.shape}, and so few sections cannot show a trend, dependence or misfit"
    traits = ["may be autocorrelated"] * diagnosis.dependent + [diagnosis.misfit or ""]
    noise = " and ".join(filter(None, traits)) or "shows no dependence or misfit"
    return f"{diagnosis.shape}, and the noise {noise}"
