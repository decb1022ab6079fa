"""The penalty at which sequences with no change give any change with probability α.

Each sequence has a critical penalty, below which it is split: the largest gain a change over all
its segmentations. That is a test statistic like any other, and the penalty is its critical value.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.errors import check_cancelled
from mcsim.families import get_family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.parallel import count_jobs, in_threads
from mcsim.procedures.p_values.counting import number_of_resamples, too_many
from mcsim.procedures.p_values.permutation import Permutations
from mcsim.procedures.resamples import Batch
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.searches.partition import Partitioner
from mcsim.procedures.series import Series
from mcsim.sampling import Sampler
from mcsim.sampling.streams import stream_key
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic

LRT = Statistic.of(STATISTICS["lrt"], trim=0)

# A gain must beat the penalty by more than rounding, so that ties count as no change.
_TIES = 1e-9
_BATCH_CELLS, _FIRST_SPAN = 2**16, 128
# By default, the most of these whose searches together read no more than so many sums.
_USUAL_COUNTS, _USUAL_SUMS = (1999, 999, 199, 99), 2 * 10**7


class Null(NamedTuple):
    """Sequences with no change."""

    sampler: Sampler
    width: int
    search: Partitioner
    scale: Callable[[Partitioner, np.ndarray], np.ndarray]  # from data to what the search reads
    passes: int = 1  # how many times the usual work that is


class Calibrated(NamedTuple):
    penalties: np.ndarray  # for each α
    p_value: float  # of no change at all
    replicates: int


def shuffled(rows: np.ndarray, seed: int) -> Sampler:
    """rows[section, column] in random orders."""
    family = get_family("mvnormal_mean")
    return permuting(
        Series(family, rows, {}, None), family.setting(len(rows), rows.shape[1], {}), seed
    )


def permuting(series: Series, setting: Setting, seed: int) -> Sampler:
    """The sequences of a permutation test."""
    zero = np.zeros(1, int)
    permutations = Permutations(
        Batch(series.family, setting, series.known, LRT, series.data[None], seed, zero, zero)
    )

    def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
        groups = np.arange(len(out))
        permutations.draw(np.zeros_like(groups), first + LANES * groups, out)

    return draw


def number_of_sequences(null: Null, asked: int | None, alpha: float) -> int:
    """Any number holds the level. Fewer make the penalty vary more, which costs a little power."""
    sums = null.search.length * len(null.search.cost.factors) * null.passes
    counts = (max(math.ceil(20 / alpha) - 1, _USUAL_COUNTS[0]), *_USUAL_COUNTS)
    usual = next((count for count in counts if count * sums <= _USUAL_SUMS), 0)
    return number_of_resamples(asked or max(usual, min(math.ceil(2 / alpha), 10**6) - 1), alpha, 0)


def just_above(penalty: np.ndarray | float) -> np.ndarray | float:
    return penalty * (1 + _TIES) + _TIES


def critical_penalties(search: Partitioner, values: np.ndarray, floor: float) -> np.ndarray:
    """Or `floor`, if that is more. Dinkelbach's method: the gain a change is the next penalty."""
    found, rows = np.full(len(values), floor), np.arange(len(values))
    while len(rows):
        fits = search(values, just_above(found[rows]))
        gains = fits.gains / np.maximum(fits.changes, 1)
        rising = gains > found[rows]
        rows, values = rows[rising], values[rising]
        found[rows] = gains[rising]
    return found


def _first_guess(search: Partitioner) -> float:
    """Small critical penalties are the costly ones to find, and are seldom needed."""
    return math.log(search.length) + 1


def critical_penalty(search: Partitioner, values: np.ndarray, scale: float) -> float:
    """Of one sequence, whose costs are `scale` times too large."""
    found = critical_penalties(search, values, guess := _first_guess(search) * scale).item()
    found = found if found > guess else critical_penalties(search, values, 0.0).item()
    return found and found / scale


def calibrate(
    null: Null,
    count: int,
    alphas: Sequence[float],
    resampler: Resampler,
    observed: float = math.inf,
    *,
    stops_early: bool = False,
) -> Calibrated:
    """From `count` sequences. `observed` is the data's critical penalty, if a p-value is wanted.

    If it `stops_early`, the penalties are infinite once it is sure that none is below `observed`.
    """
    ranks = np.array([too_many(count, alpha) for alpha in alphas])
    for floor in (_first_guess(null.search), 0.0):
        largest, as_large = np.full(ranks.max(), floor), 0
        for more in _simulate(null, _spans(null, count), largest, observed, resampler):
            as_large += more
            if stops_early and as_large >= ranks.max():
                return Calibrated(np.full(len(ranks), np.inf), math.nan, count)
        if largest[-1] > floor:
            break
    return Calibrated(largest[ranks - 1], (1 + as_large) / (1 + count), count)


def _rows(null: Null) -> int:
    """How many sequences are searched at a time."""
    return max(_BATCH_CELLS // (null.search.length * null.width), 1)


def _spans(null: Null, count: int) -> list[range]:
    """They start small, since the first may settle the matter, and raises the floor if not."""
    most, stops = -(-_rows(null) // LANES) * LANES, [0]
    while stops[-1] < count:
        stops.append(min(stops[-1] + min(max(2 * stops[-1], _FIRST_SPAN), most), count))
    return list(map(range, stops, stops[1:]))


def _simulate(
    null: Null, spans: list[range], largest: np.ndarray, observed: float, resampler: Resampler
) -> Iterator[int]:
    """Keeps the `largest` critical penalties, in descending order, whatever the order of the work.

    Yields, for each span, how many are as large as `observed`.
    """
    key, length, count = stream_key(resampler.seed, "penalty"), null.search.length, spans[-1].stop
    rows, bar, lock = _rows(null), (observed - _TIES) / (1 + _TIES), threading.Lock()

    def work(span: range, cancel: threading.Event) -> int:
        search, as_large = null.search.shared_by(count * null.passes), 0
        drawn = lane_array(-(-len(span) // LANES), length, null.width)
        null.sampler(key, span.start, drawn)
        for first in range(0, len(span), rows):
            check_cancelled(cancel)
            groups, lanes = np.divmod(np.arange(first, min(first + rows, len(span))), LANES)
            values = null.scale(search, drawn[groups, ..., lanes])
            found = critical_penalties(search, values, floor := largest[-1])
            reached = search(values, bar).changes if 0 < bar <= floor else found >= bar
            as_large += int(np.count_nonzero(reached))
            with lock:
                largest[:] = np.sort(np.concatenate([largest, found]))[::-1][: len(largest)]
        return as_large

    resampler.progress.begin("Simulating for the penalty", count)
    jobs = count_jobs(resampler.jobs, 2 * 8 * max(rows, LANES) * length * null.width)
    # One job is a study's thread or a short run, for which a pool costs more than the work.
    alone = ((span, work(span, threading.Event())) for span in spans)
    for span, as_large in in_threads(work, spans, jobs) if jobs > 1 else alone:
        resampler.progress.advance(len(span))
        yield as_large
