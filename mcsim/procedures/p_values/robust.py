"""The statistic over the noise's long-run variance, against sequences with the same dependence.

The dependence is that of the normal scores, about their best fit with one change. A resample holds
the observed values, reordered to follow a Gaussian AR(2) series with that dependence, so it keeps
their tails, ties and dispersion. It is then fitted and rescaled as the data were. Several columns
are turned into uncorrelated components, each of which is treated in that way.
"""

import numpy as np

from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import to_word
from mcsim.jit.lanes import LANES, Lanes, floor, fma, lane_numbers, maximum, minimum, splat
from mcsim.jit.views import lane_array, lanes
from mcsim.procedures.components import Components
from mcsim.procedures.dependence import Design, fit_dependence, make_design, normal_scores
from mcsim.procedures.noise import Allowance, allowance_of, has_changing_spread
from mcsim.procedures.p_values.contract import Method
from mcsim.procedures.resamples import Batch
from mcsim.sampling.continuous import normal_pair
from mcsim.sampling.streams import MAIN, Stream, open_streams

# A Gaussian series is ranked by a counting sort, into this many bins a section between ±_REACH.
_BINS, _REACH = 2, 4.5
# False rejections come from series whose correlation is low by chance, so the resamples' is raised
# by this share of itself over √K.
_MARGIN = 2.0
# In standard deviations and in sections: noise alone seldom makes a step so wide and so long.
_WIDEST_STEP, _SHORTEST_SIDE = 4.0, 5


class _Surrogates:
    def __init__(self, batch: Batch) -> None:
        self._keys, self._components = batch.keys(), Components(batch)
        sizes, trend = batch.setting.sizes, batch.family.has_trend
        self._design = make_design(sizes[sizes > 0], trend=trend)
        order, scores = normal_scores(self._components.keys)
        first, second, variances, splits = fits = np.empty((4, *scores.shape[:2]))
        _fit_observed(scores, self._design, fits)
        pool = np.take_along_axis(self._components.values, order, -1)
        if self._components.keys is self._components.values and not trend:
            whole = self._components.are_counts
            variances *= _narrow_steps(pool, order < splits[..., None], whole_numbers=whole)
        self._sorted = np.stack([pool, np.take_along_axis(scores, order, -1)], -1)
        length = scores.shape[-1]
        first = _without_ties(first, self._sorted[..., 1])
        raised = np.stack([first, second], -1) * (1 + _MARGIN / np.sqrt(length))
        # Alternation only steadies a mean, but it makes squares persist.
        least = 1 / length - 1 if has_changing_spread(batch.family) else 0
        self._correlations = np.clip(raised, least, 1 - 1 / length)
        self._variances = (
            None if allowance_of(batch.statistic).dependence else variances.sum(axis=1)
        )

    def draw(self, owners: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> np.ndarray | None:
        width, length = self._sorted.shape[1:3]
        same_shape = out.shape[1:3] == (length, width)
        drawn = out if same_shape else lane_array(len(out), length, width)
        variances = lane_array(len(out))
        room = (
            lane_array(length + 1, dtype=np.uint64),
            lane_array(_BINS * length, dtype=np.uint32),
            lane_array(length),
        )
        fitted = (self._sorted, self._correlations, self._design)
        _reorder(self._keys, owners, firsts, fitted, room, drawn, variances)
        self._components.restore(self._keys, owners, firsts, drawn, out)
        return None if self._variances is None else self._variances[owners, None] / variances


def _without_ties(correlation: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """That of the Gaussian series which has this one once it is tied like these sorted scores.

    Ties keep a share c of its variance, and turn a correlation ρ into about 1 − (1 − ρ)ᶜ.
    """
    untied = normal_scores(np.arange(scores.shape[-1]))[1]
    # Summed by rows, so that a sequence's result does not depend on the others in its batch.
    shared = (scores * untied).mean(axis=-1) ** 2 / untied.var()
    kept = np.divide(shared, scores.var(axis=-1), out=np.ones_like(shared), where=shared > 1e-12)
    return np.where(
        correlation > 0, 1 - (1 - np.maximum(correlation, 0)) ** (1 / kept), correlation
    )


def _narrow_steps(pool: np.ndarray, before: np.ndarray, *, whole_numbers: bool) -> np.ndarray:
    """Lower the higher side of a step that dwarfs the noise, in values sorted along the last axis.

    Otherwise a slow series that crosses its median once would rebuild the step, however large.
    Returns the share of the variance that is left.
    """

    def median(side: np.ndarray) -> np.ndarray:
        counts = side.cumsum(axis=-1)
        return np.take_along_axis(pool, (2 * counts >= counts[..., -1:]).argmax(-1)[..., None], -1)

    first, second = median(before), median(~before)
    sd = np.sqrt(((pool - np.where(before, first, second)) ** 2).mean(axis=-1, keepdims=True))
    shorter = np.minimum(before.sum(axis=-1), (~before).sum(axis=-1))[..., None]
    excess = np.maximum(abs(first - second) - _WIDEST_STEP * sd, 0)
    excess *= (shorter >= _SHORTEST_SIDE) & (sd > 0)
    whole = pool.var(axis=-1)
    lowered = pool - (before == (first > second)) * (excess // 1 if whole_numbers else excess)
    pool[:] = np.sort(np.maximum(lowered, pool[..., :1]), axis=-1)
    return np.divide(pool.var(axis=-1), whole, out=np.ones_like(whole), where=whole > 0)


@kernel
def _fit_observed(scores: np.ndarray, design: Design, fits: np.ndarray) -> None:
    for i in range(scores.shape[0]):
        for j in range(scores.shape[1]):
            fits[0, i, j], fits[1, i, j], fits[2, i, j], fits[3, i, j] = fit_dependence(
                scores[i, j], design
            )


@kernel
def _reorder(
    keys: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    fitted: tuple,
    room: tuple[np.ndarray, ...],
    out: np.ndarray,
    variances: np.ndarray,
) -> None:
    ranked, correlations, design = fitted
    bins, starts, scores = room
    length = len(scores)
    for group in range(len(out)):
        owner, total = owners[group], splat(0.0)
        stream = open_streams(keys[owner], firsts[group], 0, MAIN)
        for column in range(out.shape[2]):
            stream = _draw_bins(stream, correlations[owner, column], len(starts), bins)
            _count_bins(bins[:length], starts)
            pool, flat = ranked[owner, column], starts[0]
            for k in range(length):
                values, row, own = out[group, k, column], scores[k], bins[k]
                for lane in range(LANES):
                    rank = flat[own[lane]]
                    flat[own[lane]] = rank + 1
                    values[lane], row[lane] = pool[rank, 0], pool[rank, 1]
            total += fit_dependence(lanes(scores), design)[2]
        lanes(variances)[group] = total


@inline
def _draw_bins(stream: Stream, partials: np.ndarray, count: int, bins: np.ndarray) -> Stream:
    """A stationary Gaussian series with these two partial correlations, as bin·LANES + lane."""
    first, second, out = partials[0], partials[1], lanes(bins)

    def binned(level: Lanes) -> Lanes:
        place = floor(fma(level, count / (2 * _REACH), count / 2))
        return to_word(minimum(maximum(place, 0.0), count - 1.0)) * LANES + lane_numbers()

    share, weight = np.sqrt(1 - first * first), first * (1 - second)
    even, innovation, stream = normal_pair(stream)
    odd = even * first + innovation * share
    share *= np.sqrt(1 - second * second)
    out[0], out[1] = binned(even), binned(odd)
    for k in range(2, len(bins) - 1, 2):
        one, other, stream = normal_pair(stream)
        even = odd * weight + (even * second + one * share)
        odd = even * weight + (odd * second + other * share)
        out[k], out[k + 1] = binned(even), binned(odd)
    return stream


@inline
def _count_bins(bins: np.ndarray, starts: np.ndarray) -> None:
    """Fill starts[bin, lane] with the rank of the first section that falls in it."""
    counts, flat = lanes(starts), starts[0]
    for place in range(len(starts)):
        counts[place] = 0
    for own in bins:
        for lane in range(LANES):
            flat[own[lane]] += 1
    below = counts[0] - counts[0]
    for place in range(len(starts)):
        counts[place], below = below, below + counts[place]


ROBUST = Method(resamples=_Surrogates, allowance=Allowance(any_law=True, dependence=True))
