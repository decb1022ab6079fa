"""An optimal search under noise with memory, outliers or more dispersion than the family's."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mcsim.jit.views import lane_array
from mcsim.procedures.searches.costs import LINES
from mcsim.procedures.searches.dependent import (
    DependentNoise,
    fit_dependent_noise,
    longest_memory,
    noise_of_no_change,
    noise_search,
    working_series,
)
from mcsim.procedures.searches.likelihood import Likelihood, residuals, standardise
from mcsim.procedures.searches.partition import Partitioner
from mcsim.procedures.searches.penalty import Null, shuffled
from mcsim.procedures.searches.scaling import least_variance, parameters
from mcsim.procedures.searches.spikes import clip_spikes, sd_from_steps
from mcsim.sampling import Sampler
from mcsim.scenarios.noises.autoregression import AUTOREGRESSION

# What a smooth curve leaves about a fit is tiny, and would make a change of its every bend. So
# where the residuals are smooth, the penalty is at least BIC's for this share of the variance.
_LEAST_SHARE = 0.1
# Smooth is clearly correlated, with a memory of at least this share of the mean segment.
_CORRELATED, _SMOOTH = 0.3, 1 / 50
_PASSES = 5
# With less than this share of the family's own variance, there is no noise to measure.
_NOISELESS = 1e-9
_WANDERS = (
    "the series wanders too slowly for noise to be told from change, so the level is not "
    "assured; read the changes as a description, or analyse the differences"
)


class Rescaled(NamedTuple):
    values: np.ndarray  # what the search reads
    scale: float  # how many times too large its costs are
    null: Null
    doubts: list[str]
    least_penalty: float = 0.0


def rescale_robustly(
    likelihood: Likelihood, data: np.ndarray, min_size: int, seed: int
) -> Rescaled:
    length, lines = len(data), likelihood.cost.kind == LINES
    search = noise_search(length, lines=lines, min_size=min_size)
    working = working_series(likelihood, data)
    values, spread = standardise(working), float(np.mean(working**2))
    noise = fit_dependent_noise(search, values)
    scale, least = noise.variance.item(), 0.0
    if _is_smooth(noise, length):
        whole = np.var(data - data[0]) / spread if lines else 1
        least = (parameters(search) + 1) * math.log(length) * _LEAST_SHARE * whole / scale
    unchanged = noise_of_no_change(search, values, noise)
    doubts = [_WANDERS] if unchanged.correlation.item() > unchanged.coefficient.item() > 0 else []
    left = residuals(values, noise.starts, lines=lines).ravel()
    ar, spikes, least_sd = unchanged.coefficient.item(), np.zeros(length), 0.0
    if likelihood.estimates_variance and spread:
        moved = (data - data[0]).T
        spikes = (moved - clip_spikes(moved))[0] / math.sqrt(spread)
        # The ties of rounded data are near ties in the resamples, and would pass for their scale.
        least_sd = sd_from_steps(np.diff(moved)).item() * math.sqrt((1 - ar * ar) / spread)

    def rescale(search: Partitioner, drawn: np.ndarray) -> np.ndarray:
        if likelihood.estimates_variance:
            drawn = clip_spikes(drawn[..., 0], least_sd)[..., None]
        drawn = standardise(residuals(drawn, lines=lines))
        return drawn / np.sqrt(fit_dependent_noise(search, drawn).variance)[:, None, None]

    if np.var(left) <= least_variance(search):
        left = _normal_scores(length)
    is_counts = likelihood.family.discrete
    sampler = _counts_like(left, ar, seed) if is_counts else _noise_like(left, spikes, ar, seed)
    null = Null(sampler, 1, search, rescale, _PASSES)
    if likelihood.estimates_variance:
        return Rescaled(values, scale, null, doubts, least)
    if scale * spread < _NOISELESS:
        return Rescaled(likelihood.columns(data[None]), 1.0, null, doubts)
    return Rescaled(likelihood.columns(data[None]), scale * spread, null, doubts, least)


def _is_smooth(noise: DependentNoise, length: int) -> bool:
    memory = _SMOOTH * length / noise.starts.sum()
    least = max(_CORRELATED, 2 / math.sqrt(length), math.exp(-1 / memory))
    return noise.correlation.item() > least


def _normal_scores(length: int) -> np.ndarray:
    return ndtri((np.arange(length) + 0.5) / length)


def _counts_like(left: np.ndarray, ar: float, seed: int) -> Sampler:
    """These residuals in the order of a normal AR(1) series, so that rare counts come in runs."""
    length, values, scores = len(left), np.sort(left), _normal_scores(len(left))
    # Ties and skew lower a correlation by this factor at most.
    latent = min(ar / np.corrcoef(values, scores)[0, 1] ** 2, longest_memory(length))
    normal = _autoregression(scores, latent, seed)

    def sampler(key: np.ndarray, first: int, out: np.ndarray) -> None:
        normal(key, first, out)
        np.put_along_axis(out, out.argsort(axis=1), values[:, None, None], axis=1)

    return sampler


def _noise_like(left: np.ndarray, spikes: np.ndarray, ar: float, seed: int) -> Sampler:
    """AR(1) series of these residuals' innovations in random order, each with its spike."""
    share = math.sqrt(1 - ar * ar)
    smooth = _autoregression(np.append(left[0] * share, left[1:] - ar * left[:-1]), ar, seed)
    if not spikes.any():
        return smooth
    deal = shuffled(spikes[:, None] * share, seed)

    def sampler(key: np.ndarray, first: int, out: np.ndarray) -> None:
        smooth(key, first, out)
        deal(key, first, added := lane_array(*out.shape[:-1]))
        out += added

    return sampler


def _autoregression(innovations: np.ndarray, ar: float, seed: int) -> Sampler:
    deal = shuffled(innovations[:, None], seed)

    def sampler(key: np.ndarray, first: int, out: np.ndarray) -> None:
        deal(key, first, out)
        assert AUTOREGRESSION.kernel
        AUTOREGRESSION.kernel(key, first, out, ar)

    return sampler
