"""The maxima of the built-in statistics over LANES sequences at once: the hot path.

Most candidates cannot be the maximum, and a cheap ceiling shows it. So the formulas are first
evaluated where each sequence's ceiling peaks, and then only where the ceiling beats what that
gave. The result is the same as evaluating them everywhere. Those few candidates are queued as
k·LANES + lane, and packed into full vectors whichever sequence they come from.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcsim.engine.paths import Maxima
from mcsim.engine.request import make_request, row_of, scratch
from mcsim.families.base import Family
from mcsim.formulas.contract import CEILING, LARGEST, LRT, LRT_CEILING, Formulas, Request
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import Compiled, inline, kernel, subroutine, unchecked, variant
from mcsim.jit.elementary import to_word
from mcsim.jit.lanes import (
    LANES,
    Lanes,
    any_lane,
    double,
    lane_numbers,
    mask_bits,
    maximum,
    minimum,
    single,
    splat,
    where,
)
from mcsim.jit.views import lane_array, lanes, load_run, store_run, take
from mcsim.statistics.statistic import TIE, Statistic

# Columns of `Plan.statistics`, whose first four are those of `Plan.screens`.
FIRST, LAST, WEIGHTED, BOUND, ROW, SKIP, SCREEN, OUT = range(8)
# Columns of `Plan.sizes`.
N1, N2, PER_W = range(3)

# While a maximum is sought, values beyond LARGEST are replaced by marks that grow with the
# likelihood ratio, so that one comparison applies every rule for ties.
_INFINITE_MARK = 1e280
# Covers the rounding of float32 ceilings.
_SCREEN_MARGIN = 1 - 1e-4
_QUEUED = -np.inf
_LANE_BITS = LANES.bit_length() - 1


class Plan(NamedTuple):
    statistics: np.ndarray
    screens: np.ndarray  # statistics with the same candidates, weight and ceiling share one
    sizes: np.ndarray
    weights: np.ndarray  # in float32: a row of ones, and a row of n1·n2/N²


class Workspace(NamedTuple):
    before: np.ndarray
    after: np.ndarray
    bounds: np.ndarray
    queue: np.ndarray
    best: np.ndarray  # of each statistic so far
    offered: np.ndarray  # a vector's values, to be read one at a time
    owners: np.ndarray  # for each of them, its sequence's lane and its k
    split: np.ndarray
    measures: np.ndarray
    work: np.ndarray


@inline
def _offer(
    k: Lanes,
    owner: Lanes,
    weight: Lanes,
    table: np.ndarray,
    space: Workspace,
    out: Maxima,
    start: int,
) -> None:
    """Update each statistic's maximum with these candidates, which may come in any order."""
    measures, offered, owners = lanes(space.measures), space.offered, space.owners
    lanes(owners)[0], lanes(owners)[1] = owner, k
    for s in range(len(table)):
        value = measures[table[s, ROW]] * (weight if table[s, WEIGHTED] else splat(1.0))
        value = where((k >= table[s, FIRST]) & (k <= table[s, LAST]), value, np.nan)
        if any_lane(value >= LARGEST):
            infinite, rank = value == np.inf, 1.0 + measures[LRT]
            for i in range(LANES):
                if mask_bits(infinite) >> i & 1:
                    out.infinite[table[s, OUT], start + np.int64(owners[0, i])] = True
            value = where(value >= LARGEST, LARGEST * rank, value)
            value = where(infinite, rank * (np.nan if table[s, SKIP] else _INFINITE_MARK), value)
        store_run(offered, 0, value)
        bests, locations = space.best[s], out.locations[table[s, OUT], start:]
        rivals = mask_bits(value >= take(bests, owner) * (1 - TIE))
        while rivals:
            rival = np.uint64(trailing_zeros(rivals))
            rivals &= rivals - 1
            new, lane, at = offered[rival], owners[0, rival], np.int32(owners[1, rival])
            best, location = bests[lane], locations[lane]
            wins = (new > best * (1 + TIE)) | ((new >= best * (1 - TIE)) & (at < location))
            bests[lane], locations[lane] = max(best, new), location + wins * (at - location)


@inline
def _enqueue(space: Workspace, count: int, k: Any, lane: Any) -> None:
    space.queue[np.uint64(count)] = np.int64(k) * LANES + np.int64(lane)
    space.bounds[k, LRT_CEILING, lane] = space.bounds[k, CEILING, lane] = _QUEUED


@subroutine
def _enqueue_peaks(plan: Plan, space: Workspace) -> int:
    bounds, peaks = lanes(space.bounds), space.queue[len(space.queue) // 2 :]
    for number, screen in enumerate(plan.screens):
        best, weights = single(splat(-1.0)), plan.weights[screen[WEIGHTED]]
        peak = here = single(splat(1.0 * screen[FIRST]))
        for k in range(np.uint64(screen[FIRST]), np.uint64(screen[LAST] + 1)):
            value = bounds[k, LRT_CEILING] * weights[k]
            value = where(value < np.inf, value, 0.0)  # an infinite ceiling says nothing
            peak, best, here = where(value > best, here, peak), maximum(best, value), here + 1.0
        store_run(peaks, number * LANES, to_word(double(peak)))
    count = 0
    for i in range(len(plan.screens) * LANES):
        k, lane = peaks[i], np.uint64(i % LANES)
        is_new = space.bounds[k, CEILING, lane] != _QUEUED
        _enqueue(space, count, k, lane)
        count += is_new
    return count


@subroutine
def _enqueue_contenders(plan: Plan, space: Workspace) -> int:
    bounds, count = lanes(space.bounds), 0
    for number, screen in enumerate(plan.screens):
        least = splat(1e38)
        for s in range(len(plan.statistics)):
            if plan.statistics[s, SCREEN] == number:
                least = minimum(least, lanes(space.best)[s])
        bar = single(maximum(least, -1.0) * _SCREEN_MARGIN)
        bound, weights = screen[BOUND], plan.weights[screen[WEIGHTED]]
        for k in range(np.uint64(screen[FIRST]), np.uint64(screen[LAST] + 1)):
            contenders = mask_bits(bounds[k, bound] * weights[k] > bar)
            while contenders:
                _enqueue(space, count, k, np.uint64(trailing_zeros(contenders)))
                count += 1
                contenders &= contenders - 1
    return count


def _visitor(formulas: Formulas) -> Compiled:
    measure, exact_sums = formulas.measure, formulas.exact_sums

    @subroutine
    @variant(formulas.name)
    def visit(
        plan: Plan, request: Request, space: Workspace, count: int, out: Maxima, start: int
    ) -> None:
        """Evaluate and offer the queued candidates."""
        left, right = lanes(space.split)[0], lanes(space.split)[1]
        length, columns = len(space.before) - 1, left.shape[0]
        per_square = 1 / plan.sizes[length, N1] ** 2
        for done in range(0, count, LANES):
            filled = lane_numbers() < count - done
            entry = where(filled, load_run(space.queue, done), space.queue[done])
            k, owner = entry >> _LANE_BITS, entry & (LANES - 1)
            n1, n2 = take(plan.sizes, 3 * k + N1), take(plan.sizes, 3 * k + N2)
            for column in range(columns):
                offset, step = owner + column * LANES, columns * LANES
                left[column] = take(space.before, k * step + offset)
                if exact_sums:
                    right[column] = take(space.before[length], offset) - left[column]
                else:
                    right[column] = take(space.after, (length - k) * step + offset)
            measure(left, right, n1, n2, request, lanes(space.measures), lanes(space.work))
            _offer(k, owner, n1 * n2 * per_square, plan.statistics, space, out, start)

    return visit


@functools.cache
def maxima_kernel(formulas: Formulas) -> Compiled:
    accumulate, exact_sums, visit = formulas.accumulate, formulas.exact_sums, _visitor(formulas)
    screen = formulas.screen

    @kernel
    @variant(formulas.name)
    def find_maxima(
        data: np.ndarray, plan: Plan, request: Request, space: Workspace, out: Maxima, start: int
    ) -> None:
        before, after, best = lanes(space.before), lanes(space.after), lanes(space.best)
        for group in range(len(data)):
            sequence, place = lanes(data[group]), start + group * LANES
            accumulate(sequence, sequence[0], request.constants, before)
            if not exact_sums:
                accumulate(lanes(data[group, ::-1]), sequence[0], request.constants, after)
            for s in range(len(plan.statistics)):
                best[s] = -1.0
            screen(before, after, plan.sizes, request, lanes(space.bounds), lanes(space.work))
            visit(plan, request, space, _enqueue_peaks(plan, space), out, place)
            visit(plan, request, space, _enqueue_contenders(plan, space), out, place)
            for s in range(len(plan.statistics)):
                value = minimum(maximum(best[s], 0.0), LARGEST)
                value = where(best[s] >= _INFINITE_MARK, np.inf, value)
                store_run(out.values[plan.statistics[s, OUT]], place, value)

    return find_maxima


def workspace_bytes(family: Family, setting: Setting) -> int:
    """About what one thread needs for LANES sequences."""
    formulas = family.formulas
    sums = formulas.columns(setting.width) * (1 if formulas.exact_sums else 2)
    return setting.length * LANES * 8 * (setting.width + sums + 2)


class MaximaFinder:
    """Finds the statistics that the kernels know. It has its own workspace: one for each thread."""

    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        formulas, rows = family.formulas, setting.length + 1
        self._call = self._kernel = maxima_kernel(formulas)
        self._request = make_request([*statistics.values()], setting)
        self._plan = plan = _make_plan(statistics, setting, self._request)
        columns = formulas.columns(setting.width)
        self._space = Workspace(
            lane_array(rows, columns),
            lane_array(1 if formulas.exact_sums else rows, columns),
            lane_array(rows, 2, dtype=np.float32),
            # Room for every candidate, though pages that are never written cost nothing.
            lane_array(rows + 2 * len(plan.screens), dtype=np.uint64).ravel(),
            lane_array(len(plan.statistics)),
            lane_array(),
            lane_array(2, dtype=np.uint64),
            *scratch(family, setting, self._request),
        )

    def __call__(self, data: np.ndarray, out: Maxima, start: int, *_: Any) -> None:
        self._call(data, self._plan, self._request, self._space, out, start)
        if self._call is self._kernel:
            self._call = unchecked(self._kernel)  # later calls have the same types


def _make_plan(statistics: Mapping[int, Statistic], setting: Setting, request: Request) -> Plan:
    screens: dict[tuple[int, ...], int] = {}
    table = []
    for place, each in statistics.items():
        candidates, row = each.candidates(setting), row_of(each, request)
        bound = LRT_CEILING if row == LRT else CEILING
        screen = (candidates[0], candidates[-1], each.definition.weighted, bound)
        number = screens.setdefault(screen, len(screens))
        table.append((*screen, row, each.boundary == "skip", number, place))
    n1, n2 = setting.size_before, setting.size_after
    with np.errstate(divide="ignore"):
        sizes = np.column_stack([n1, n2, n1[-1] / (n1 * n2)])
    weights = np.array([np.ones_like(n1), n1 * n2 / n1[-1] ** 2], np.float32)
    return Plan(np.array(table, np.int64), np.array(list(screens), np.int64), sizes, weights)
