"""The maxima of the built-in statistics over LANES sequences at once: the hot path.

Most candidates cannot be the maximum, and a cheap ceiling shows it. So the formulas are first
evaluated where each sequence's ceiling peaks, and then only where the ceiling beats what that
gave. The result is the same as evaluating them everywhere. Those few candidates are packed
into full vectors, whichever sequence they come from.
"""

import functools
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcsim.engine.paths import Maxima
from mcsim.engine.request import make_request, row_of, scratch
from mcsim.engine.screening import (
    BOUND,
    FIRST,
    INFINITE_MARK,
    LAST,
    SCOUT,
    WEIGHTED,
    Screens,
    find_peaks,
    make_screens,
    peak_of,
    queue_contenders,
)
from mcsim.families.base import Family
from mcsim.formulas.contract import CEILING, LARGEST, LRT, LRT_CEILING, Formulas, Request
from mcsim.formulas.setting import Setting
from mcsim.formulas.tiers import TIERS, is_tiered, tier_of
from mcsim.jit.compile import Compiled, inline, kernel, subroutine, unchecked, variant
from mcsim.jit.elementary import to_real, to_word
from mcsim.jit.lanes import (
    LANES,
    Lanes,
    any_lane,
    lane_numbers,
    mask_bits,
    maximum,
    minimum,
    splat,
    where,
)
from mcsim.jit.narrowing import store_narrowed
from mcsim.jit.views import View, lane_array, lanes, load_run, store_run, take
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import TIE

# Columns of `Plan.statistics`, after the four that describe its screen.
ROW, SKIP, SCREEN, OUT = range(4, 8)
# Columns of `Plan.sizes`.
N1, N2, PER_W = range(3)

LANE_BITS = LANES.bit_length() - 1


class Plan(NamedTuple):
    statistics: np.ndarray
    sizes: np.ndarray


class Workspace(NamedTuple):
    before: np.ndarray
    after: np.ndarray
    queue: np.ndarray
    best: np.ndarray  # of each statistic so far: its value, its k, and whether any was infinite
    offered: np.ndarray  # a vector's values and their k, to be read one at a time
    split: np.ndarray
    measures: np.ndarray
    work: np.ndarray


@inline
def _value(entry: np.ndarray, k: Lanes, weight: Lanes, measures: View) -> tuple[Lanes, Lanes]:
    """A statistic as it is compared, NaN outside its candidates; and where it is infinite.

    Values beyond LARGEST are replaced by marks that grow with the likelihood ratio, so that one
    comparison applies every rule for ties.
    """
    value = measures[entry[ROW]] * (weight if entry[WEIGHTED] else splat(1.0))
    value = where((k >= entry[FIRST]) & (k <= entry[LAST]), value, np.nan)
    infinite = value == np.inf
    if any_lane(value >= LARGEST):
        rank = 1.0 + measures[LRT]
        value = where(value >= LARGEST, LARGEST * rank, value)
        value = where(infinite, rank * (np.nan if entry[SKIP] else INFINITE_MARK), value)
    return value, infinite


@inline
def _compare(best: Any, place: Any, value: Any, k: Any) -> tuple[Any, Any]:
    """The new maximum and its k. Candidates may come in any order."""
    wins = (value > best * (1 + TIE)) | ((value >= best * (1 - TIE)) & (k < place))
    return maximum(best, value), where(wins, k, place)


@inline
def _offer_in_place(k: Lanes, weight: Lanes, lrt_only: bool, plan: Plan, space: Workspace) -> None:
    """A candidate of each sequence, in that sequence's own lane."""
    for s in range(len(plan.statistics)):
        entry, best = plan.statistics[s], lanes(space.best)[s]
        if entry[ROW] == LRT or not lrt_only:
            value, infinite = _value(entry, k, weight, lanes(space.measures))
            best[0], best[1] = _compare(best[0], best[1], value, k)
            best[2] = where(infinite, 1.0, best[2])


@inline
def _offer_packed(
    k: Lanes, weight: Lanes, owners: np.ndarray, plan: Plan, space: Workspace
) -> None:
    """Candidates of the sequences in `owners`. Few of them beat a maximum."""
    offered, owner = space.offered, load_run(owners, 0)
    lanes(offered)[1] = k
    for s in range(len(plan.statistics)):
        best = space.best[s]
        value, infinite = _value(plan.statistics[s], k, weight, lanes(space.measures))
        lanes(offered)[0] = value
        rivals = mask_bits(infinite | (value >= take(best, owner) * (1 - TIE)))
        while rivals:
            i = np.uint64(trailing_zeros(rivals))
            lane, rivals = owners[i], rivals & (rivals - 1)
            best[0, lane], best[1, lane] = _compare(
                best[0, lane], best[1, lane], offered[0, i], offered[1, i]
            )
            best[2, lane] += mask_bits(infinite) >> np.int64(i) & 1


@functools.cache
def measurer(formulas: Formulas) -> Compiled:
    measure, exact_sums = formulas.measure, formulas.exact_sums

    @subroutine
    @variant(formulas.name)
    def measure_sides(
        sides: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
    ) -> None:
        measure(sides[0], sides[1], n1, n2, request, out, work)

    @inline
    @variant(formulas.name)
    def measure_at(
        k: Lanes, owner: Lanes, sizes: np.ndarray, request: Request, space: Workspace
    ) -> Lanes:
        """Fill `space.measures` for split k of sequence `owner`, and return n1·n2/N²."""
        left, right = lanes(space.split)[0], lanes(space.split)[1]
        length, columns = len(sizes) - 1, left.shape[0]
        n1, n2 = take(sizes, 3 * k + N1), take(sizes, 3 * k + N2)
        for column in range(columns):
            offset, step = owner + column * LANES, columns * LANES
            left[column] = take(space.before, k * step + offset)
            if exact_sums:
                right[column] = take(space.before[length], offset) - left[column]
            else:
                right[column] = take(space.after, (length - k) * step + offset)
        measure_sides(lanes(space.split), n1, n2, request, lanes(space.measures), lanes(space.work))
        return n1 * n2 * (1 / sizes[length, N1] ** 2)

    return measure_at


@inline
def _rule_out(k: Lanes, bound: int, screens: Screens, room: np.ndarray) -> None:
    """So that a peak is not visited again as a contender. NaN passes no bar and fails no rank."""
    store_run(room, 0, k)
    for lane in range(LANES):
        for each in range(1 if bound == LRT_CEILING else screens.ceilings.shape[1]):
            screens.ceilings[room[lane], each, lane] = np.nan


@inline
def _set_bars(plan: Plan, screens: Screens, space: Workspace) -> None:
    bars = lanes(screens.bars)
    for number in range(len(screens.table)):
        bars[number] = np.inf
    for s in range(len(plan.statistics)):
        number = plan.statistics[s, SCREEN]
        bars[number] = minimum(bars[number], lanes(space.best)[s, 0])


@inline
def _store(plan: Plan, space: Workspace, out: Maxima, start: int) -> None:
    for s in range(len(plan.statistics)):
        row, best = plan.statistics[s, OUT], lanes(space.best)[s, 0]
        value = where(best >= INFINITE_MARK, np.inf, minimum(maximum(best, 0.0), LARGEST))
        store_run(out.values[row], start, value)
        store_narrowed(out.locations[row], start, to_word(lanes(space.best)[s, 1]))
        store_narrowed(out.infinite[row], start, to_word(minimum(lanes(space.best)[s, 2], 1.0)))


@functools.cache
def maxima_kernel(formulas: Formulas) -> Compiled:
    accumulate, exact_sums, screen = formulas.accumulate, formulas.exact_sums, formulas.screen
    measure_at = measurer(formulas)

    @kernel
    @variant(formulas.name)
    def find_maxima(
        data: np.ndarray,
        plan: Plan,
        screens: Screens,
        request: Request,
        space: Workspace,
        out: Maxima,
        start: int,
    ) -> None:
        before, after, best = lanes(space.before), lanes(space.after), lanes(space.best)
        bare = Request(True, False, False, request.lambdas[:0], request.constants)
        queue = space.queue
        for group in range(len(data)):
            sequence = lanes(data[group])
            accumulate(sequence, sequence[0], request.constants, before)
            if not exact_sums:
                accumulate(lanes(data[group, ::-1]), sequence[0], request.constants, after)
            for s in range(len(plan.statistics)):
                best[s, 0], best[s, 1], best[s, 2] = -1.0, 0.0, 0.0
            screen(before, after, plan.sizes, request, lanes(screens.ceilings), lanes(space.work))
            find_peaks(screens)
            k = splat(0)
            for number in range(len(screens.table)):
                previous, k, bound = (
                    k,
                    to_word(peak_of(screens, number)),
                    screens.table[number, BOUND],
                )
                if any_lane(~(k == previous)):
                    own = bare if bound == LRT_CEILING else request
                    weight = measure_at(k, lane_numbers(), plan.sizes, own, space)
                    _offer_in_place(to_real(k), weight, bound == LRT_CEILING, plan, space)
                    _rule_out(k, bound, screens, queue)
            _set_bars(plan, screens, space)
            count = queue_contenders(screens, queue)
            for done in range(0, count, LANES):
                filled = lane_numbers() < count - done
                entry = where(filled, load_run(queue, done), queue[done])
                k, owner = entry >> LANE_BITS, entry & (LANES - 1)
                store_run(queue, done, owner)
                weight = measure_at(k, owner, plan.sizes, request, space)
                _offer_packed(where(filled, to_real(k), 0.0), weight, queue[done:], plan, space)
            _store(plan, space, out, start + group * LANES)

    return find_maxima


def workspace_bytes(family: Family, setting: Setting) -> int:
    """About what one thread needs for LANES sequences."""
    formulas = family.formulas
    sums = formulas.columns(setting.width) * (1 if formulas.exact_sums else 2)
    return setting.length * LANES * 8 * (setting.width + sums + 2 + is_tiered(formulas.screen))


class MaximaFinder:
    """Finds the statistics that the kernels know. It has its own workspace: one for each thread."""

    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        formulas, rows = family.formulas, setting.length + 1
        self._call = self._kernel = maxima_kernel(formulas)
        request, columns = (
            make_request([*statistics.values()], setting),
            formulas.columns(setting.width),
        )
        space = Workspace(
            lane_array(rows, columns),
            lane_array(1 if formulas.exact_sums else rows, columns),
            # Room for every candidate, though pages that are never written cost nothing.
            lane_array(rows, dtype=np.uint64).ravel(),
            lane_array(len(statistics), 3),
            lane_array(2),
            *scratch(family, setting, request),
        )
        tiered = is_tiered(formulas.screen)
        self._arguments = (*_make_plan(statistics, setting, request, tiered), request, space)

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        self._call(data, *self._arguments, out, start)
        if self._call is self._kernel:
            self._call = unchecked(self._kernel)  # later calls have the same types


def split_sizes(setting: Setting) -> np.ndarray:
    """What a screen is told of each k: n1, n2 and 1/w."""
    n1, n2 = setting.size_before, setting.size_after
    with np.errstate(divide="ignore"):
        return np.column_stack([n1, n2, n1[-1] / (n1 * n2)])


def _make_plan(
    statistics: Mapping[int, Statistic], setting: Setting, request: Request, tiered: bool
) -> tuple[Plan, Screens]:
    screens: dict[tuple[int, ...], int] = {}
    table = []
    # Screens that need every measure go first, since a later one may have the same peaks.
    for place, each in sorted(
        statistics.items(), key=lambda item: item[1].definition.measure == LRT
    ):
        candidates, row = each.candidates(setting), row_of(each, request)
        bound = LRT_CEILING if row == LRT else CEILING
        if tiered and each.lambda_ is not None:
            bound += tier_of(each.lambda_)
        screen = (candidates[0], candidates[-1], each.definition.weighted, bound)
        number = screens.setdefault(screen, len(screens))
        table.append((*screen, row, each.boundary == "skip", number, place))
    steepest = CEILING + TIERS - 1
    scouts = [(first, last, SCOUT, bound) for first, last, _, bound in screens if bound == steepest]
    plan = Plan(np.array(table, np.int64), split_sizes(setting))
    return plan, make_screens([*screens, *scouts], setting)
