"""The likeliest segmentation, with a penalty for each change that is calibrated to α."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.searches.costs import SCALES, SPREADS
from mcsim.procedures.searches.likelihood import Likelihood
from mcsim.procedures.searches.partition import Fits, Partitioner
from mcsim.procedures.searches.penalty import (
    LRT,
    Calibrated,
    Null,
    calibrate,
    critical_penalty,
    just_above,
    number_of_sequences,
    permuting,
)
from mcsim.procedures.searches.robust import Rescaled, rescale_robustly
from mcsim.procedures.searches.scaling import scale_to_noise
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic

NULLS = ("simulated", "permutation", "robust")
MAX_CELLS = 10**7
_SMALL_BENDS = (
    "the series is smooth about its fit, so changes that are small beside its whole spread were "
    "left out; to see them, analyse the differences or a shorter stretch"
)
_SKIPPED = "segments with no variation (ties, or all zeros) were skipped"


def check_optimal(family: Family, setting: Setting, statistic: Statistic, method: str) -> None:
    """Refuse what an optimal search has no meaning for, or cannot reach."""
    if statistic.name != "lrt" or statistic.fingerprint or not statistic.is_plain_maximum:
        raise OptionError(
            "search",
            f"optimal maximises the likelihood, so it cannot use {statistic.description}; "
            "use plain lrt, or binary",
        )
    if method not in NULLS:
        raise OptionError(
            "p_value", f"an optimal search has no {method} law; use one of {', '.join(NULLS)}"
        )
    if setting.length * setting.width > MAX_CELLS:
        raise OptionError(
            "search", f"optimal takes {MAX_CELLS:,} values at most; use binary, or pool sections"
        )
    kind = Likelihood.of(family, setting, {}).cost.kind
    if method == "robust" and (setting.width > 1 or kind in (SCALES, SPREADS)):
        raise OptionError(
            "p_value",
            f"with an optimal search, robust is for counts, a normal mean or a line in one "
            f"column, and not for {family.name}; use permutation, or a binary search",
        )
    P_VALUES[method].check(family, setting, LRT)


class OptimalSearch:
    """Of one sequence, under the null that `method` names and `resampler` seeds."""

    def __init__(self, whole: Series, method: str, resampler: Resampler, min_size: int = 1) -> None:
        series, setting = whole.prepared(min_size)
        check_optimal(series.family, setting, LRT, method)
        LRT.candidates(setting)  # refuses a sequence that cannot be split
        likelihood = Likelihood.of(series.family, setting, series.known)
        if method == "robust":
            ready = rescale_robustly(likelihood, series.data, setting.min_side, resampler.seed)
        else:
            ready = _rescale_plainly(likelihood, series, method, resampler.seed)
        self._values, self._scale, self._null, self.doubts, self._least = ready
        self._search = Partitioner(likelihood.cost, len(series), self._null.search.min_size)
        self._resampler = resampler
        if likelihood.has_unbounded_segments(series.data):
            self.doubts.append(_SKIPPED)

    @cached_property
    def statistic(self) -> float:
        """The largest penalty at which any change is found."""
        return critical_penalty(self._search, self._values, self._scale)

    def test(self, alphas: Sequence[float], asked: int | None, *, stops_early: bool) -> Calibrated:
        count = number_of_sequences(self._null, asked, min(alphas))
        how = (count, alphas, self._resampler, self.statistic)
        found = calibrate(self._null, *how, stops_early=stops_early)
        if (usual := found.penalties.min()) >= self._least:
            return found
        if self.locations(usual) != self.locations(self._least):
            self.doubts.append(_SMALL_BENDS)
        p_value = found.p_value if self.statistic > just_above(self._least) else 1.0
        return Calibrated(np.maximum(found.penalties, self._least), p_value, count)

    def penalties(self, alphas: Sequence[float], count: int) -> np.ndarray:
        return calibrate(self._null, count, alphas, self._resampler).penalties

    def locations(self, penalty: float, most: int | None = None) -> tuple[list[int], bool]:
        """And whether the limit on their number left any out."""
        if penalty == math.inf:
            return [], False
        penalty = float(just_above(penalty)) * self._scale
        found = self._search(self._values, penalty).locations(0)
        if most is None or len(found) <= most:
            return found, False
        return self._search.at_most(self._values, penalty, most).locations(0), True

    def search_alike(self, data: np.ndarray, penalties: np.ndarray) -> Iterator[Fits]:
        """At each penalty, in data[row, section, column] for which its simulated null holds."""
        values = self._null.scale(self._search, data)
        return (self._search(values, just_above(each)) for each in penalties)

    def intervals(self, locations: list[int], confidence: float) -> list[tuple[int, int]]:
        """Twice the log likelihood at a true change falls short of its peak by the larger of two
        exponential variables of mean 2, one for each side."""
        margin = -2 * math.log(1 - math.sqrt(confidence))
        return self._search.near_best(self._values[0], locations, margin * self._scale)


def _rescale_plainly(likelihood: Likelihood, series: Series, method: str, seed: int) -> Rescaled:
    """For independent sections."""

    def scale(search: Partitioner, data: np.ndarray) -> np.ndarray:
        values = likelihood.columns(data)
        return scale_to_noise(search, values) if likelihood.estimates_variance else values

    if method == "simulated":
        sampler = series.family.null_sampler(series.data, series.known)
    else:
        sampler = permuting(series, likelihood.setting, seed)
    search = Partitioner(likelihood.cost, len(series), likelihood.setting.min_side)
    null = Null(sampler, series.data.shape[1], search, scale)
    return Rescaled(scale(search, series.data[None]), 1.0, null, [])
