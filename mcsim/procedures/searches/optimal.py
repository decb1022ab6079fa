"""The likeliest segmentation, with a penalty for each change that is calibrated to α."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.searches.costs import SPREADS
from mcsim.procedures.searches.dependent import dependent_null
from mcsim.procedures.searches.likelihood import Likelihood
from mcsim.procedures.searches.partition import Partitioner
from mcsim.procedures.searches.penalty import (
    LRT,
    Null,
    calibrate,
    critical_penalty,
    just_above,
    number_of_sequences,
    permuting,
)
from mcsim.procedures.searches.scaling import scale_to_noise
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic

NULLS = ("simulated", "permutation", "robust")
MAX_CELLS = 10**7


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
    if method == "robust" and (setting.width > 1 or kind == SPREADS):
        raise OptionError(
            "p_value",
            f"with an optimal search, robust is for a level or a line in one column, which "
            f"{family.name} is not; use permutation, or a binary search",
        )
    P_VALUES[method].check(family, setting, LRT)


class Optimum(NamedTuple):
    """A sequence that is ready to be cut, with its penalty for each α."""

    search: Partitioner
    values: np.ndarray  # one row
    scale: float  # of its costs, against twice the log likelihood
    penalties: np.ndarray
    replicates: int
    statistic: float  # its critical penalty
    p_value: float
    doubts: Sequence[str] = ()

    def locations(self, row: int = 0, most: int | None = None) -> tuple[list[int], bool]:
        """At that α, and whether the limit on their number left any out."""
        penalty = float(just_above(self.penalties[row])) * self.scale
        found = self.search(self.values, penalty).locations(0)
        if most is None or len(found) <= most:
            return found, False
        return self.search.at_most(self.values, penalty, most).locations(0), True

    def intervals(self, locations: list[int], confidence: float) -> list[tuple[int, int]]:
        """Twice the log likelihood at a true change falls short of its peak by the larger of two
        exponential variables of mean 2, one for each side."""
        margin = -2 * math.log(1 - math.sqrt(confidence))
        return self.search.near_best(self.values[0], locations, margin * self.scale)


@dataclass(frozen=True)
class OptimalSearch:
    """It remembers the last seed's simulated penalties, so it is for one family and design."""

    method: str
    alphas: Sequence[float]
    replicates: int | None
    min_size: int = 1
    gives_p_value: bool = True  # if not, it and the statistic are NaN
    _penalties: dict[tuple[int, bytes], np.ndarray] = field(default_factory=dict)

    def __call__(self, whole: Series, resampler: Resampler) -> Optimum:
        series, setting = whole.prepared(self.min_size)
        check_optimal(series.family, setting, LRT, self.method)
        LRT.candidates(setting)  # refuses a sequence that cannot be split
        likelihood = Likelihood.of(series.family, setting, series.known)
        search, scale = Partitioner(likelihood.cost, len(series), setting.min_side), 1.0
        doubts: list[str] = []
        if self.method == "robust":
            values, scale, null, doubts = dependent_null(
                likelihood, series.data, setting.min_side, resampler.seed
            )
            search.min_size = null.search.min_size
        else:
            null = self._independent_null(series, likelihood, search, resampler.seed)
            values = null.scale(search, series.data[None])
        count = number_of_sequences(null, self.replicates, min(self.alphas))
        statistic = p_value = math.nan
        if self.gives_p_value:
            statistic = critical_penalty(search, values, scale)
            penalties, p_value = calibrate(null, count, self.alphas, resampler, statistic)
        elif self.method != "simulated":
            penalties = calibrate(null, count, self.alphas, resampler).penalties
        else:
            # Counts are drawn given their totals; for the other families no parameter matters.
            totals = series.data.sum(axis=0).tobytes() if series.family.discrete else b""
            if (name := (resampler.seed, totals)) not in self._penalties:
                if any(seed != resampler.seed for seed, _ in self._penalties):
                    self._penalties.clear()
                self._penalties[name] = calibrate(null, count, self.alphas, resampler).penalties
            penalties = self._penalties[name]
        return Optimum(search, values, scale, penalties, count, statistic, p_value, doubts)

    def _independent_null(
        self, series: Series, likelihood: Likelihood, search: Partitioner, seed: int
    ) -> Null:
        def scale(search: Partitioner, data: np.ndarray) -> np.ndarray:
            values = likelihood.columns(data)
            return scale_to_noise(search, values) if likelihood.estimates_variance else values

        if self.method == "simulated":
            sampler = series.family.null_sampler(series.data, series.known)
        else:
            sampler = permuting(series, likelihood.setting, seed)
        return Null(sampler, series.data.shape[1], search, scale)
