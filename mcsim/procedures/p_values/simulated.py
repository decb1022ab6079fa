"""Sequences drawn from the family, with no change."""

import functools
import itertools

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import fma, maximum, splat
from mcsim.jit.views import lane_array, lanes
from mcsim.procedures.noise import uses_ranks
from mcsim.procedures.p_values.contract import Method
from mcsim.procedures.p_values.permutation import Permutations
from mcsim.procedures.p_values.sums import observed_sums, signs
from mcsim.procedures.resamples import Batch, Resamples, has_equal_sizes
from mcsim.sampling import Sampler
from mcsim.sampling.continuous import fill_standard_normal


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
        self._key, self._batch = key, batch

    def draw(self, owners: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
        start = 0
        for owner, groups in itertools.groupby(owners.tolist()):
            stop = start + len(list(groups))
            self._sampler(owner)(self._key(owner), int(firsts[start]), out[start:stop])
            start = stop

    def compare(self, owners: np.ndarray, firsts: np.ndarray) -> np.ndarray | None:
        """The resamples' `signs` by [g, lane], or None."""
        if self._shares is None:
            return None
        (weights, observed), found = self._shares, lane_array(len(owners))
        distinct, places = np.unique(owners, return_inverse=True)
        keys = np.array([self._key(owner) for owner in distinct.tolist()])
        room = lane_array(1, self._batch.setting.length)
        _largest_shares(keys, places, firsts, weights, room, found)
        return signs(found, observed[owners, None])

    @functools.cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Under an unknown variance, the sums count as shares of the sum of squares."""
        if self._batch.known.get("known_variance") or not (sums := observed_sums(self._batch)):
            return None
        return sums.weights, sums.largest / np.maximum((sums.centred**2).sum(axis=(1, 2)), 1e-300)


@kernel
def _largest_shares(
    keys: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    weights: np.ndarray,
    room: np.ndarray,
    out: np.ndarray,
) -> None:
    drawn, length = lanes(room[0]), room.shape[1]
    for group in range(len(out)):
        fill_standard_normal(keys[owners[group]], firsts[group], room)
        total = squares = partial = largest = splat(0.0)
        for k in range(length):
            total, squares = total + drawn[k], fma(drawn[k], drawn[k], squares)
        mean = total * (1 / length)
        for k in range(len(weights)):
            partial += drawn[k] - mean
            largest = maximum(largest, partial * partial * weights[k])
        lanes(out)[group] = largest / (squares - total * mean)


SIMULATED = Method(resamples=_resamples)
