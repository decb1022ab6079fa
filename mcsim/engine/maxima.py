"""The maxima of the built-in statistics over LANES sequences at once: the hot path.

Most candidates cannot be the maximum, and a cheap ceiling shows it. So the formulas are first
evaluated at one likely candidate of each lane, and then only where the ceiling beats what that
gave. The result is the same as evaluating them everywhere.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcsim.engine.request import make_request, row_of, scratch
from mcsim.families.base import Family, Setting
from mcsim.families.formulas import CEILING, GUIDE, LARGEST, LRT, LRT_CEILING, Formulas, Request
from mcsim.jit.compile import Compiled, inline, kernel, subroutine, variant
from mcsim.jit.elementary import to_real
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
from mcsim.jit.views import View, lane_array, lanes, load_run, take
from mcsim.statistics.statistic import TIE, Statistic

# Columns of `Plan.statistics`, whose first four are those of `Plan.screens`.
FIRST, LAST, WEIGHTED, BOUND, ROW, SKIP, SCREEN = range(7)
# Columns of `Plan.sizes`.
N1, N2, PER_W, WEIGHT = range(4)
# The running state of a statistic, which is also the output.
BEST, LOCATION, INFINITE = range(3)

# While a maximum is sought, values beyond LARGEST are replaced by marks that grow with the
# likelihood ratio, so that one comparison applies every rule for ties.
_INFINITE_MARK = 1e280
# Covers the rounding of float32 ceilings.
_SCREEN_MARGIN = 1 - 1e-4


class Plan(NamedTuple):
    statistics: np.ndarray
    screens: np.ndarray  # statistics with the same candidates, weight and ceiling share one
    sizes: np.ndarray
    first: int
    last: int


class Workspace(NamedTuple):
    before: np.ndarray
    after: np.ndarray
    bounds: np.ndarray
    queue: np.ndarray  # of each lane's candidates
    queued: np.ndarray
    split: np.ndarray
    measures: np.ndarray
    work: np.ndarray


@inline
def _offer(k: Lanes, weight: Lanes, measures: View, table: np.ndarray, state: View) -> None:
    """Update each statistic's maximum with one candidate in each lane, in any order of k."""
    for s in range(len(table)):
        value = measures[table[s, ROW]] * (weight if table[s, WEIGHTED] else splat(1.0))
        value = where((k >= table[s, FIRST]) & (k <= table[s, LAST]), value, np.nan)
        if any_lane(value >= LARGEST):
            infinite, rank = value == np.inf, 1.0 + measures[LRT]
            state[INFINITE, s] = where(infinite, 1.0, state[INFINITE, s])
            value = where(value >= LARGEST, LARGEST * rank, value)
            value = where(infinite, rank * (np.nan if table[s, SKIP] else _INFINITE_MARK), value)
        best, location = state[BEST, s], state[LOCATION, s]
        wins = (value > best * (1 + TIE)) | ((value >= best * (1 - TIE)) & (k < location))
        state[BEST, s], state[LOCATION, s] = maximum(best, value), where(wins, k, location)


@inline
def _enqueue(space: Workspace, lane: int, k: int) -> None:
    space.queue[space.queued[lane], lane] = k
    space.queued[lane] += np.uint64(1)
    space.bounds[LRT_CEILING, k, lane] = space.bounds[CEILING, k, lane] = -1  # once is enough


@subroutine
def _enqueue_likeliest(plan: Plan, space: Workspace) -> None:
    guide = lanes(space.bounds)[GUIDE]
    for screen in plan.screens:
        best, likeliest = single(splat(-1.0)), single(splat(1.0 * screen[FIRST]))
        for k in range(screen[FIRST], screen[LAST] + 1):
            value = guide[k] * plan.sizes[k, WEIGHT] if screen[WEIGHTED] else guide[k]
            likeliest, best = where(value > best, k, likeliest), maximum(best, value)
        lanes(space.split)[0, 0] = double(likeliest)
        for lane in range(LANES):
            k = int(space.split[0, 0, lane])
            if space.bounds[CEILING, k, lane] != -1:
                _enqueue(space, lane, k)


@subroutine
def _enqueue_contenders(plan: Plan, space: Workspace, state: View) -> None:
    for number, screen in enumerate(plan.screens):
        least = splat(1e38)
        for s in range(len(plan.statistics)):
            if plan.statistics[s, SCREEN] == number:
                least = minimum(least, state[BEST, s])
        bar = single(maximum(least, -0.5) * _SCREEN_MARGIN)
        ceiling = lanes(space.bounds)[screen[BOUND]]
        for k in range(screen[FIRST], screen[LAST] + 1):
            value = ceiling[k] * plan.sizes[k, WEIGHT] if screen[WEIGHTED] else ceiling[k]
            contenders = mask_bits(value > bar)
            while contenders:
                _enqueue(space, trailing_zeros(contenders), k)
                contenders &= contenders - 1


def _visitor(formulas: Formulas) -> Compiled:
    measure, exact_sums = formulas.measure, formulas.exact_sums

    @subroutine
    @variant(formulas.name)
    def visit(plan: Plan, request: Request, space: Workspace, state: View, queued: bool) -> None:
        """Evaluate and offer the queued candidates, or else all of them."""
        before, after, split = lanes(space.before), lanes(space.after), lanes(space.split)
        length, columns, measures = before.shape[0] - 1, before.shape[1], lanes(space.measures)
        counts, depth = load_run(space.queued, 0), 0
        for lane in range(LANES):
            depth, space.queued[lane] = max(depth, int(space.queued[lane])), 0
        span = plan.last - plan.first + 1
        gather = queued and 5 * depth < 4 * span
        for step in range(depth if gather else span):
            if gather:
                k = where(counts > step, lanes(space.queue)[step], plan.first)
                n1, n2 = take(plan.sizes, 4 * k + N1), take(plan.sizes, 4 * k + N2)
                for column in range(columns):
                    offset = lane_numbers() + column * LANES
                    split[0, column] = take(space.before, k * (columns * LANES) + offset)
                    if not exact_sums:
                        back = (length - k) * (columns * LANES)
                        split[1, column] = take(space.after, back + offset)
            else:
                row = plan.first + step
                k, n1, n2 = splat(row), splat(plan.sizes[row, N1]), splat(plan.sizes[row, N2])
                for column in range(columns):
                    split[0, column] = before[row, column]
                    if not exact_sums:
                        split[1, column] = after[length - row, column]
            if exact_sums:
                for column in range(columns):
                    split[1, column] = before[length, column] - split[0, column]
            measure(split[0], split[1], n1, n2, request, measures, lanes(space.work))
            weight = n1 * n2 * (1 / plan.sizes[length, N1] ** 2)
            _offer(to_real(k), weight, measures, plan.statistics, state)

    return visit


@inline
def _no_screen(a: Any, b: Any, sizes: Any, request: Any, bounds: Any, work: Any) -> None:
    pass


@functools.cache
def maxima_kernel(formulas: Formulas) -> Compiled:
    accumulate, exact_sums, visit = formulas.accumulate, formulas.exact_sums, _visitor(formulas)
    screen, screened = formulas.screen or _no_screen, formulas.screen is not None

    @kernel
    @variant(formulas.name)
    def find_maxima(
        data: np.ndarray, plan: Plan, request: Request, space: Workspace, out: np.ndarray
    ) -> None:
        """Fill out[group, BEST | LOCATION | INFINITE, statistic, lane]."""
        before, after = lanes(space.before), lanes(space.after)
        for group in range(len(data)):
            sequence, state = lanes(data[group]), lanes(out[group])
            accumulate(sequence, sequence[0], request.constants, before)
            if not exact_sums:
                accumulate(lanes(data[group, ::-1]), sequence[0], request.constants, after)
            for s in range(len(plan.statistics)):
                state[BEST, s], state[LOCATION, s], state[INFINITE, s] = -1.0, 0.0, 0.0
            if screened:
                screen(before, after, plan.sizes, request, lanes(space.bounds), lanes(space.work))
            for stage in range(2 if screened else 1):
                if screened and stage == 0:
                    _enqueue_likeliest(plan, space)
                elif screened:
                    _enqueue_contenders(plan, space, state)
                visit(plan, request, space, state, stage >= 0 and screened)
            for s in range(len(plan.statistics)):
                best = maximum(state[BEST, s], 0.0)
                state[BEST, s] = where(best >= _INFINITE_MARK, np.inf, minimum(best, LARGEST))

    return find_maxima


def workspace_bytes(family: Family, setting: Setting) -> int:
    """About what one thread needs for LANES sequences."""
    formulas = family.formulas
    sums = formulas.columns(setting.width) * (1 if formulas.exact_sums else 2)
    return setting.length * LANES * (8 * (setting.width + sums) + (20 if formulas.screen else 0))


class MaximaFinder:
    """Holds its own workspace, so each thread needs one."""

    def __init__(self, family: Family, setting: Setting, statistics: Sequence[Statistic]) -> None:
        formulas, rows = family.formulas, setting.length + 1
        self._kernel = maxima_kernel(formulas)
        self._request = make_request(statistics, setting)
        self._plan = _make_plan(statistics, setting, self._request)
        columns, screened_rows = formulas.columns(setting.width), rows if formulas.screen else 1
        self._space = Workspace(
            lane_array(rows, columns),
            lane_array(1 if formulas.exact_sums else rows, columns),
            lane_array(3, screened_rows, dtype=np.float32),
            lane_array(screened_rows, dtype=np.uint64),
            np.zeros(LANES, np.uint64),
            *scratch(family, setting, self._request),
        )

    def __call__(self, data: np.ndarray, out: np.ndarray) -> None:
        self._kernel(data, self._plan, self._request, self._space, out)


def _make_plan(statistics: Sequence[Statistic], setting: Setting, request: Request) -> Plan:
    screens: dict[tuple[int, ...], int] = {}
    table = []
    for each in statistics:
        candidates, row = each.candidates(setting), row_of(each, request)
        bound = LRT_CEILING if row == LRT else CEILING
        screen = (candidates[0], candidates[-1], each.definition.weighted, bound)
        number = screens.setdefault(screen, len(screens))
        table.append((*screen, row, each.boundary == "skip", number))
    n1, n2 = setting.size_before, setting.size_after
    with np.errstate(divide="ignore"):
        sizes = np.column_stack([n1, n2, n1[-1] / (n1 * n2), n1 * n2 / n1[-1] ** 2])
    first, last = min(each[FIRST] for each in screens), max(each[LAST] for each in screens)
    return Plan(np.array(table, np.int64), np.array(list(screens), np.int64), sizes, first, last)
