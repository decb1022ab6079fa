"""The few candidates at which a φ-divergence may have its maximum, for LANES sequences at once.

The kernel knows no φ. It is given a `Sandwich` of power divergences, which the family's own
formulas screen and evaluate. A candidate is dropped when a ceiling on its value is below a floor
on another's: first by the family's screen, then by the sandwich itself.
"""

import functools
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcsim.engine.maxima import LANE_BITS, N1, N2, measurer
from mcsim.engine.screening import MARGIN
from mcsim.formulas.contract import CEILING, LRT, LRT_CEILING, POWER, Formulas, Request
from mcsim.formulas.setting import Sides
from mcsim.jit.compile import Compiled, inline, kernel, variant
from mcsim.jit.elementary import to_word
from mcsim.jit.lanes import (
    LANES,
    double,
    lane_numbers,
    mask_bits,
    maximum,
    minimum,
    single,
    splat,
    where,
)
from mcsim.jit.views import lanes, load_run, store_run

# Covers the rounding of the power divergences, however their sum cancels.
_ROUNDING = 1e-9
# Above this the formulas may have saturated, and their sum says nothing.
_TOO_LARGE = 1e200


class Plan(NamedTuple):
    first: int
    last: int
    sizes: np.ndarray  # n1, n2 and 1/w at each k
    screened: Request
    factor: float
    measured: Request
    lower: np.ndarray
    upper: np.ndarray


class Workspace(NamedTuple):
    before: np.ndarray
    after: np.ndarray
    bounds: np.ndarray
    queue: np.ndarray  # k·LANES + lane
    ceilings: np.ndarray  # of the queued candidates
    lrt: np.ndarray
    floor: np.ndarray  # on the maximum of each sequence
    offered: np.ndarray  # a vector's floors, to be read one at a time
    split: np.ndarray
    measures: np.ndarray
    work: np.ndarray


class Shortlist(NamedTuple):
    sides: Sides
    lrt: np.ndarray
    ks: np.ndarray
    owners: np.ndarray  # the sequence of each row
    floors: np.ndarray  # on the maximum of each sequence


@inline
def _enqueue_peaks(plan: Plan, space: Workspace) -> int:
    bounds, best = lanes(space.bounds), single(splat(-1.0))
    peak = here = single(splat(1.0 * plan.first))
    for k in range(plan.first, plan.last + 1):
        value = bounds[k, LRT_CEILING]
        value = where(value < np.inf, value, 0.0)  # an infinite ceiling says nothing
        peak, best, here = where(value > best, here, peak), maximum(best, value), here + 1.0
    store_run(space.queue, 0, (to_word(double(peak)) << LANE_BITS) + lane_numbers())
    return LANES


@inline
def _enqueue_contenders(plan: Plan, space: Workspace) -> int:
    """After the peaks, which are not queued again."""
    bounds, count = lanes(space.bounds), LANES
    for lane in range(LANES):
        space.bounds[space.queue[lane] >> np.uint64(LANE_BITS), CEILING, lane] = -np.inf
    floor = load_run(space.floor, 0)
    bar = single(minimum(floor * (MARGIN / plan.factor), 1e38))
    # Where nothing is known to be positive, the first candidate may be the answer.
    contenders = mask_bits(floor == 0.0)
    for k in range(plan.first, plan.last + 1):
        contenders |= mask_bits(bounds[k, CEILING] >= bar)
        while contenders:
            space.queue[np.uint64(count)] = k * LANES + trailing_zeros(contenders)
            count += 1
            contenders &= contenders - 1
    return count


@inline
def _apply_sandwich(plan: Plan, space: Workspace, done: int, count: int) -> None:
    measures = lanes(space.measures)
    lower = upper = size = largest = splat(0.0)
    for i in range(len(plan.lower)):
        value = measures[POWER + i]
        lower, upper = lower + plan.lower[i] * value, upper + plan.upper[i] * value
        size += (abs(plan.lower[i]) + abs(plan.upper[i])) * abs(value)
        largest = maximum(largest, value)
    known, doubt = (largest < _TOO_LARGE) & (size < np.inf), _ROUNDING * (1.0 + size)
    ceiling = where(known, upper + doubt, np.inf)
    store_run(space.ceilings, done, where(measures[LRT] >= 0.0, ceiling, np.nan))
    store_run(space.lrt, done, measures[LRT])
    offered = where(known, lower - doubt, 0.0)
    if done == 0:  # the peaks, each in its sequence's own lane
        store_run(space.floor, 0, maximum(offered, 0.0))
        return
    store_run(space.offered, 0, offered)
    for i in range(min(LANES, count - done)):
        lane = space.queue[done + i] & np.uint64(LANES - 1)
        space.floor[lane] = max(space.floor[lane], space.offered[i])


@inline
def _write_rows(
    plan: Plan, space: Workspace, exact_sums: bool, count: int, out: Shortlist, group: int, row: int
) -> int:
    before, after, length, sides = space.before, space.after, len(space.before) - 1, out.sides
    store_run(out.floors, group * LANES, load_run(space.floor, 0))
    for i in range(count):
        entry = np.int64(space.queue[i])
        k, lane = entry >> LANE_BITS, entry & (LANES - 1)
        if space.ceilings[i] >= space.floor[lane]:
            for column in range(before.shape[1]):
                sides.left[row, column] = left = before[k, column, lane]
                if exact_sums:
                    sides.right[row, column] = before[length, column, lane] - left
                else:
                    sides.right[row, column] = after[length - k, column, lane]
            sides.n1[row], sides.n2[row] = plan.sizes[k, N1], plan.sizes[k, N2]
            out.lrt[row], out.ks[row], out.owners[row] = space.lrt[i], k, group * LANES + lane
            row += 1
    return row


@functools.cache
def shortlist_kernel(formulas: Formulas) -> Compiled:
    accumulate, screen, exact_sums = formulas.accumulate, formulas.screen, formulas.exact_sums
    measure_at = measurer(formulas)

    @kernel
    @variant(formulas.name)
    def shortlist(
        data: np.ndarray, plan: Plan, space: Workspace, out: Shortlist
    ) -> tuple[int, int]:
        """The groups that there was room for, and the rows written."""
        before, after, work = lanes(space.before), lanes(space.after), lanes(space.work)
        rows, constants = 0, plan.measured.constants
        for group in range(len(data)):
            if rows + len(plan.sizes) * LANES > len(out.ks):
                return group, rows
            sequence = lanes(data[group])
            accumulate(sequence, sequence[0], constants, before)
            if not exact_sums:
                accumulate(lanes(data[group, ::-1]), sequence[0], constants, after)
            screen(before, after, plan.sizes, plan.screened, lanes(space.bounds), work)
            for stage in range(2):
                count = _enqueue_contenders(plan, space) if stage else _enqueue_peaks(plan, space)
                for done in range(stage * LANES, count, LANES):
                    filled = lane_numbers() < count - done
                    entry = where(filled, load_run(space.queue, done), space.queue[done])
                    k, owner = entry >> LANE_BITS, entry & (LANES - 1)
                    measure_at(k, owner, plan.sizes, plan.measured, space)
                    _apply_sandwich(plan, space, done, count)
            rows = _write_rows(plan, space, exact_sums, count, out, group, rows)
        return len(data), rows

    return shortlist
