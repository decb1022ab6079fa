"""What `segment` would find in each of a study's replicates, for many at once."""

import itertools
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.engine.paths import evaluate_paths, maximise
from mcsim.errors import NoCandidateError, OptionError, check_cancelled
from mcsim.families.base import Family, section_slice
from mcsim.formulas.setting import Setting
from mcsim.parallel import NoProgress
from mcsim.parameters import Values
from mcsim.procedures.decisions import Decider, replicate_seed, told_to_a_test
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.searches import SEARCHES
from mcsim.procedures.searches.binary import beyond_the_trim
from mcsim.procedures.searches.optimal import OptimalSearch
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic

# For each α, and then each replicate, its changes in order.
Locations = list[list[list[int]]]

# Neighbouring replicates share a simulated penalty, and so its error. With this many sequences
# behind it for each of them, the variance of a rate rises by a sixteenth at most.
_SEQUENCES_A_REPLICATE = 16


class _Cancellable(NoProgress):
    """Stops a long simulation at its next report."""

    def __init__(self, cancel: threading.Event | None) -> None:
        self._cancel = cancel

    def advance(self, amount: float) -> None:
        check_cancelled(self._cancel)


class _Stretch(NamedTuple):
    replicate: int
    start: int
    open_at: np.ndarray  # whether the search gets this far, at each α


def search_seed(
    key: np.ndarray, replicate: int, search: str, method: str, resamples: int | None
) -> int:
    """The `seed` with which `segment` finds in this replicate what a study finds."""
    if (search, method) == ("optimal", "simulated"):
        replicate -= replicate % max((resamples or 0) // _SEQUENCES_A_REPLICATE, 1)
    return replicate_seed(key, replicate)


class Searcher:
    """Each thread needs one. Of `parameters` it keeps only what a user would tell the search."""

    def __init__(
        self,
        family: Family,
        setting: Setting,
        parameters: Values,
        statistic: Statistic,
        search: str,
        method: str,
        resamples: int | None,
        alphas: Sequence[float],
    ) -> None:
        SEARCHES[search](family, setting, statistic, method)
        self._family, self._known = family, told_to_a_test(family, parameters)
        self._setting, self._statistic, self._search = setting, statistic, search
        self._method, self._resamples, self._alphas = method, resamples, alphas
        self._shared: tuple[int | None, np.ndarray] = None, np.empty(0)  # a seed, its penalties

    def seed(self, key: np.ndarray, replicate: int) -> int:
        return search_seed(key, replicate, self._search, self._method, self._resamples)

    def find(
        self,
        data: np.ndarray,
        key: np.ndarray,
        first: int,
        count: int,
        cancel: threading.Event | None = None,
    ) -> Locations:
        """In the first `count` of data[group, section, column, lane].

        They are the replicates numbered from `first` of the condition with this key.
        """
        sequences = np.moveaxis(data, -1, 1).reshape(-1, *data.shape[1:3])[:count]
        if self._search == "binary":
            return self._split(sequences, self.seed(key, first), cancel)
        found: Locations = [[] for _ in self._alphas]
        for seed, block in itertools.groupby(range(count), lambda i: self.seed(key, first + i)):
            for own, more in zip(
                found, self._optimise(sequences[list(block)], seed, cancel), strict=True
            ):
                own += more
        return found

    def _optimise(self, data: np.ndarray, seed: int, cancel: threading.Event | None) -> Locations:
        """In sequences that have one seed."""

        def search_of(sequence: np.ndarray) -> OptimalSearch:
            check_cancelled(cancel)
            series = Series(self._family, sequence, self._known, None)
            return OptimalSearch(series, self._method, Resampler(seed, 1, _Cancellable(cancel)))

        if self._method == "simulated" and not self._family.discrete:
            # No parameter matters to the null, so one penalty serves them all.
            search = search_of(data[0])
            if self._shared[0] != seed:
                assert self._resamples
                self._shared = seed, search.penalties(self._alphas, self._resamples)
            prepared = np.array([self._family.prepare(each, self._known)[0] for each in data])
            fits = search.search_alike(prepared, self._shared[1])
            return [[each.locations(row) for row in range(len(data))] for each in fits]
        # Counts are simulated given their totals.
        by_totals: dict[bytes, np.ndarray] = {}
        found: Locations = [[] for _ in self._alphas]
        for sequence in data:
            search, totals = search_of(sequence), sequence.sum(axis=0).tobytes()
            if (penalties := by_totals.get(totals)) is None:
                penalties = search.test(self._alphas, self._resamples, stops_early=True).penalties
                if np.isfinite(penalties).all():
                    by_totals[totals] = penalties
            for own, penalty in zip(found, penalties, strict=True):
                own.append(search.locations(penalty)[0])
        return found

    def _split(self, sequences: np.ndarray, seed: int, cancel: threading.Event | None) -> Locations:
        """Longest stretches first, so that all those of one length are tested together."""
        found: Locations = [[[] for _ in sequences] for _ in self._alphas]
        everywhere = np.ones(len(self._alphas), bool)
        waiting = defaultdict(list)
        waiting[sequences.shape[1]] = [_Stretch(r, 0, everywhere) for r in range(len(sequences))]
        for length in range(sequences.shape[1], 1, -1):
            for stretches in self._by_design(waiting.pop(length, [])):
                splits = self._test(sequences, stretches, length, seed, cancel)
                for (replicate, start, open_at), k in splits:
                    for row in np.flatnonzero(open_at):
                        found[row][replicate].append(start + k)
                    waiting[k].append(_Stretch(replicate, start, open_at))
                    waiting[length - k].append(_Stretch(replicate, start + k, open_at))
        return [[sorted(each) for each in own] for own in found]

    def _by_design(self, stretches: list[_Stretch]) -> list[list[_Stretch]]:
        groups = defaultdict(list)
        for each in stretches:
            groups[0 if self._setting.even else each.start].append(each)
        return list(groups.values())

    def _test(
        self,
        sequences: np.ndarray,
        stretches: list[_Stretch],
        length: int,
        seed: int,
        cancel: threading.Event | None,
    ) -> Iterator[tuple[_Stretch, int]]:
        """Those that some α splits, and where."""
        family, statistic, first = self._family, self._statistic, stretches[0].start
        known = section_slice(family, self._known, first, first + length)
        setting = statistic.fitted_to(family.setting(length, self._setting.width, known))
        try:
            statistic.candidates(setting)
        except NoCandidateError:
            return
        replicates, starts, open_at = map(np.array, zip(*stretches, strict=True))
        data = sequences[replicates[:, None], starts[:, None] + np.arange(length)]
        how = (self._method, self._resamples, self._alphas)
        decider = Decider(family, setting, known, statistic, *how)
        open_at = open_at & decider.decide_stretches(data, seed, replicates, starts, cancel).T
        if not len(split := np.flatnonzero(open_at.any(axis=1))):
            return
        paths = evaluate_paths(family, setting, statistic, data[split])
        for i, k in zip(
            split, maximise(statistic, setting, *paths).locations.tolist(), strict=True
        ):
            if not k:
                raise OptionError(
                    "search", f"{statistic.name} gives no location; return a value a candidate"
                )
            location = beyond_the_trim(family, setting, statistic, data[i], k)
            yield stretches[i]._replace(open_at=open_at[i]), location


def hausdorff(found: Sequence[int], true: Sequence[int], length: int) -> int:
    """The farthest that a change of either list is from the other list, or from an end."""
    distances = np.abs(np.subtract.outer([0, *found, length], [0, *true, length]))
    return int(max(distances.min(axis=0).max(), distances.min(axis=1).max()))
