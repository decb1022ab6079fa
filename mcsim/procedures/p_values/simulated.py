"""Sequences drawn from the family, with no change."""

import functools
import itertools

import numpy as np

from mcsim.procedures.noise import uses_ranks
from mcsim.procedures.p_values.contract import Method
from mcsim.procedures.p_values.permutation import Permutations
from mcsim.procedures.resamples import Batch, Resamples, has_equal_sizes
from mcsim.sampling import Sampler


def _resamples(batch: Batch) -> Resamples:
    # Ranks have one law under no change, given their ties: that of their permutations.
    if uses_ranks(batch.statistic) and has_equal_sizes(batch.setting):
        return Permutations(batch)
    return _Simulations(batch)


class _Simulations:
    def __init__(self, batch: Batch) -> None:
        family, data, known = batch.family, batch.data, batch.known

        @functools.cache
        def sampler(owner: int) -> Sampler:
            return family.null_sampler(data[owner], known)

        @functools.cache
        def key(owner: int) -> np.ndarray:
            return batch.key(batch.seed + int(batch.offsets[owner]), int(batch.starts[owner]))

        # Counts are drawn given their totals; the other families' statistics are pivotal.
        self._sampler = sampler if family.discrete else lambda _: sampler(0)
        self._key = key

    def draw(self, owners: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
        start = 0
        for owner, groups in itertools.groupby(owners.tolist()):
            stop = start + len(list(groups))
            self._sampler(owner)(self._key(owner), int(firsts[start]), out[start:stop])
            start = stop


SIMULATED = Method(resamples=_resamples)
