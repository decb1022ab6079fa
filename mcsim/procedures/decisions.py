"""What `change_test` would decide on each of a study's replicates, found for many at once."""

import bisect
import functools
import math
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.parallel import NoProgress
from mcsim.parameters import Values
from mcsim.procedures.p_values import P_VALUES, find_p_value
from mcsim.procedures.p_values.contract import Calibration, Observed
from mcsim.procedures.p_values.counting import number_of_resamples, too_many
from mcsim.procedures.resamples import SEED_BITS, Batch, ResampleEvaluator
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic

# Groups of resamples whose values are held at a time, and their sections: a round cannot always be
# interrupted.
_ROUND_GROUPS, _ROUND_SECTIONS = 2**15, 2**23
# A round draws this share of the resamples that a replicate is expected to need yet, and at most
# so many times what it has had.
_CAUTION, _GROWTH = 0.6, 3


def replicate_seed(key: np.ndarray, replicate: int) -> int:
    """The `seed` with which `change_test` draws this replicate's resamples."""
    return (int(key[0]) << SEED_BITS) + replicate


def told_to_a_test(family: Family, parameters: Values) -> Values:
    """Of a model's parameters, those that a user would give, such as the trials."""
    told = family.named("known", *["nuisance"] * bool(parameters.get("known_variance")))
    return {name: value for name, value in parameters.items() if name in told}


class Decider:
    """Holds its own buffers, so each thread needs one.

    Of `parameters` it keeps only what a user would tell the test, such as the trials.
    """

    def __init__(
        self,
        family: Family,
        setting: Setting,
        parameters: Values,
        statistic: Statistic,
        method: str,
        resamples: int | None,
        alphas: Sequence[float],
    ) -> None:
        self._way = P_VALUES[method]
        self._way.check(family, setting, statistic)
        self._known = told_to_a_test(family, parameters)
        self._family, self._setting, self._statistic = family, setting, statistic
        self._method, self._alphas = method, alphas
        if self._way.resamples:
            self._count = number_of_resamples(resamples, min(alphas), setting.length)
        self._evaluators: dict[int, ResampleEvaluator] = {}
        # For a formula: the largest value that is known to pass, and the least known to reject.
        self._bounds: dict[tuple[float, ...], list[float]] = {}
        self.resamples_drawn = 0

    def decide(
        self,
        data: np.ndarray,
        key: np.ndarray,
        first: int,
        count: int,
        cancel: threading.Event | None = None,
    ) -> np.ndarray:
        """Whether each α (a row) rejects the first `count` of data[group, section, column, lane].

        They are the replicates numbered from `first` of the condition with this key.
        """
        sequences = np.moveaxis(data, -1, 1).reshape(-1, *data.shape[1:3])[:count]
        offsets, seed = np.arange(count), replicate_seed(key, first)
        return self.decide_stretches(sequences, seed, offsets, np.zeros_like(offsets), cancel)

    def decide_stretches(
        self,
        data: np.ndarray,
        seed: int,
        offsets: np.ndarray,
        starts: np.ndarray,
        cancel: threading.Event | None = None,
    ) -> np.ndarray:
        """The same for data[sequence, section, column], with seeds and places as in a `Batch`."""
        rejected = np.zeros((len(self._alphas), len(data)), bool)
        for numbers, setting, part in self._by_design(data):
            naming = (seed, offsets[numbers], starts[numbers])
            batch = Batch(self._family, setting, self._known, self._statistic, part, *naming)
            values, flat = self._evaluator(batch).observed(part, cancel)
            live = np.flatnonzero(~flat & ~np.isnan(values))
            if len(live):
                decide = self._by_counting if self._way.resamples else self._by_formula
                rejected[:, numbers[live]] = decide(batch, values, live, cancel)
        return rejected

    def _by_design(self, data: np.ndarray) -> Iterator[tuple[np.ndarray, Setting, np.ndarray]]:
        """A test of categories leaves out those never seen, so replicates can differ in width."""
        family = self._family
        has_categories = family.discrete and family.multivariate
        if not has_categories or (seen := np.asarray(data.any(axis=1))).all():
            yield np.arange(len(data)), self._setting, data
            return
        for columns in np.unique(seen[seen.any(axis=1)], axis=0):
            numbers = np.flatnonzero((seen == columns).all(axis=1))
            series = Series(family, data[numbers[0]], self._known, None)
            setting = series.prepared(self._setting.min_side)[1]
            yield numbers, setting, np.ascontiguousarray(data[numbers][..., columns])

    def _evaluator(self, batch: Batch) -> ResampleEvaluator:
        if (width := batch.setting.width) not in self._evaluators:
            self._evaluators[width] = ResampleEvaluator(
                batch.family, batch.setting, batch.statistic
            )
        return self._evaluators[width]

    def _by_counting(
        self, batch: Batch, values: np.ndarray, live: np.ndarray, cancel: threading.Event | None
    ) -> np.ndarray:
        """In rounds, each for the replicates that some α has yet to decide."""
        assert self._way.resamples
        resamples, evaluator = self._way.resamples(batch), self._evaluator(batch)
        bars = np.array([batch.statistic.just_below(each) for each in values.tolist()])
        limits = np.array([[too_many(self._count, alpha)] for alpha in self._alphas])
        drawn, extreme = np.zeros((2, len(values)), np.int64)
        waiting, most = live, min(_ROUND_GROUPS, _ROUND_SECTIONS // batch.setting.length + 1)
        while (
            groups := _groups_to_draw(self._count, limits, drawn[waiting], extreme[waiting])
        ).any():
            waiting, groups = waiting[groups > 0], groups[groups > 0]
            groups = np.minimum(groups, most)
            fit = np.cumsum(groups) <= most
            chosen, groups = waiting[fit], groups[fit]
            owners, starts = np.repeat(chosen, groups), np.cumsum(groups) - groups
            firsts = (
                np.repeat(drawn[chosen] - starts * LANES, groups) + np.arange(len(owners)) * LANES
            )
            hits = evaluator.exceed(resamples, owners, firsts, bars, cancel)
            hits[firsts + LANES > self._count, self._count % LANES :] = False
            extreme[chosen] += np.add.reduceat(hits.ravel(), starts * LANES, dtype=np.int64)
            drawn[chosen] = np.minimum(drawn[chosen] + groups * LANES, self._count)
        self.resamples_drawn += int(drawn.sum())
        return extreme[live] < limits

    def _by_formula(
        self, batch: Batch, values: np.ndarray, live: np.ndarray, cancel: threading.Event | None
    ) -> np.ndarray:
        """The p-value falls as the statistic rises, so it is needed for only a few replicates."""
        rejected = np.zeros((len(self._alphas), len(live)), bool)
        totals = batch.data[live].sum(axis=(1, 2)) * self._way.given_total
        resampler = Resampler(batch.seed, 1, NoProgress())

        def rejects(alpha: float, number: int) -> bool:
            check_cancelled(cancel)
            series = Series(batch.family, batch.data[number], batch.known, None)
            observed = Observed(
                series, batch.setting, batch.statistic, values[number], False, False
            )
            how = Calibration(alpha, None, resampler, 0)
            return find_p_value(self._method, observed, how).value <= alpha

        for total in np.unique(totals).tolist():
            alike = totals == total
            own = values[live[alike]]
            for row, alpha in enumerate(self._alphas):
                name = (batch.setting.width, total, alpha)
                bounds = self._bounds.setdefault(name, [-math.inf, math.nan])
                unknown = live[alike][(own > bounds[0]) & ~(own >= bounds[1])]
                unknown = unknown[np.unique(values[unknown], return_index=True)[1]]
                edge = bisect.bisect_left(unknown, True, key=functools.partial(rejects, alpha))
                if edge:
                    bounds[0] = values[unknown[edge - 1]]
                if edge < len(unknown):
                    bounds[1] = values[unknown[edge]]
                rejected[row, alike] = own >= bounds[1]
        return rejected


def _groups_to_draw(
    count: int, limits: np.ndarray, drawn: np.ndarray, extreme: np.ndarray
) -> np.ndarray:
    """For each replicate; 0 once the rest of its `count` resamples could change no decision."""
    to_pass = limits - extreme  # this many more that are as extreme, and α does not reject
    to_reject = count - drawn - to_pass + 1  # this many more that are not, and it does
    share = (extreme + 1) / (drawn + 2)
    likely = np.minimum(to_pass / share, to_reject / (1 - share)) * _CAUTION
    wanted = np.maximum(np.minimum(likely, _GROWTH * drawn), np.minimum(to_pass, to_reject))
    wanted = np.where((to_pass > 0) & (to_reject > 0), wanted, 0).max(axis=0)
    return np.minimum(np.ceil(wanted / LANES), _ROUND_GROUPS).astype(np.int64)
