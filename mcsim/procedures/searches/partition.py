"""The segmentation with the least cost plus a penalty for each change, found exactly.

The least cost up to t is F(t) = min F(s) + C(s, t) + penalty over the last change s. A split never
raises a cost, so a whole block of s, with a boundary b after it, can do no better than

    min [F(s) + C(s, b)] + C(b, t).

The first term does not depend on t. It is stored for blocks of LANES·2ⁱ sections, and a block is
opened only if its bound is as good as the best value so far. So about log K blocks are looked at
for each t, whether changes are many or few. The lanes hold consecutive t.
"""

from typing import NamedTuple

import numpy as np

from mcsim.errors import OptionError
from mcsim.jit.compile import inline, kernel, subroutine
from mcsim.jit.lanes import LANES, Lanes, any_lane, minimum, splat, where
from mcsim.jit.views import lane_array, load_run, store_run
from mcsim.procedures.searches.costs import Cost, lengths, segment_costs, tabulate

# Sums read for LANES segments, over all the sequences of one search: some minutes of one core.
MAX_WORK = 5e10
# Of the table that a search for a limited number of changes fills.
_MAX_CELLS = 10**8


class Workspace(NamedTuple):
    table: np.ndarray
    bounds: np.ndarray  # each block's, filed under its middle in units of LANES/2
    spare: np.ndarray
    work: np.ndarray


class Fits(NamedTuple):
    """A row for each sequence."""

    starts: np.ndarray  # whether each section starts a segment
    changes: np.ndarray
    costs: np.ndarray  # without the penalty; infinite if no segmentation is allowed
    gains: np.ndarray  # the fall in cost from no change

    def locations(self, row: int) -> list[int]:
        return np.flatnonzero(self.starts[row])[1:].tolist()


@inline
def _middle(stop: int, size: int) -> int:
    return (2 * stop - size) // LANES


@inline
def _allowed(costs: Lanes, n: Lanes, min_size: int) -> Lanes:
    return where((n >= min_size) & (costs > -np.inf), costs, np.inf)


@inline
def _bound_blocks(cost: Cost, space: Workspace, length: int, source: np.ndarray, stop: int) -> None:
    """Of every block that ends at `stop`."""
    least, boundary = splat(np.inf), min(stop + cost.fewest - 1, length)
    for size in range(LANES, (stop & -stop) + 1, LANES):
        costs = segment_costs(cost, space.table, length, (boundary, stop - size, -1.0), space.work)
        least = minimum(least, load_run(source, stop - size) + costs)
        if size & (size - 1) == 0:
            store_run(space.spare, 0, least)
            bound = np.inf
            for lane in range(LANES):
                bound = minimum(bound, space.spare[lane])
            space.bounds[_middle(stop, size)] = bound


@subroutine
def _sweep(
    cost: Cost,
    space: Workspace,
    length: int,
    min_size: int,
    penalty: float,
    allowance: float,
    source: np.ndarray,
    target: np.ndarray,
    last: np.ndarray,
) -> bool:
    """Fill target[t] with the least source[s] + C(s, t) + penalty, and last[t] with that s.

    The two may be one array. Gives up once it has opened more than `allowance` blocks a section.
    """
    table, work, opened = space.table, space.work, 0
    for done in range(0, length, LANES):
        if opened > allowance * (done + length / 50):
            return False
        _bound_blocks(cost, space, length, source, done)
        best = where(lengths((0, done + 1, 1.0)) <= length, np.inf, -np.inf)
        chosen = splat(0.0)
        # First the last change so far, which is hard to beat; then blocks, going back in time;
        # then the changes among these very t.
        first = int(last[done])
        stop, waiting = first + 1, min(done, (done + 2 * LANES - min_size) // LANES * LANES)
        while True:
            for s in range(first, stop):
                if s > done:
                    store_run(target, done + 1, best + penalty)
                span = (s, done + 1, 1.0)
                costs = segment_costs(cost, table, length, span, work)
                value = source[s] + _allowed(costs, lengths(span), min_size)
                better = (value < best) | ((value == best) & (chosen > s))
                best, chosen = where(better, value, best), where(better, float(s), chosen)
            if stop == done + LANES:
                break
            first, stop, size = done, done + LANES, LANES
            while waiting > 0 and size >= LANES:
                span, size = (waiting + cost.fewest - 1, done + 1, 1.0), waiting & -waiting
                rest = segment_costs(cost, table, length, span, work)
                rest = where(lengths(span) >= cost.fewest, rest, -np.inf)
                while size >= LANES and any_lane(
                    (space.bounds[_middle(waiting, size)] + rest <= best) & (best > -np.inf)
                ):
                    size //= 2
                if size < LANES:
                    first, stop, opened = waiting - LANES, waiting, opened + 1
                waiting -= max(size, LANES)
        store_run(target, done + 1, best + penalty)
        store_run(last, done + 1, chosen)
    return True


@kernel
def _partition(
    sequences: np.ndarray,
    cost: Cost,
    space: Workspace,
    min_size: int,
    penalties: np.ndarray,
    allowance: float,
    values: np.ndarray,
    last: np.ndarray,
    out: Fits,
) -> bool:
    """With two rows of `values`, row m of `last` is for exactly m changes; with one, for any."""
    length, limited = sequences.shape[1], len(values) - 1
    for i in range(len(sequences)):
        tabulate(sequences[i], cost.factors, space.table)
        least, layer, penalty = np.inf, 0, penalties[i]
        for m in range(len(last)):
            source, target = values[m & limited], values[(m + 1) & limited]
            source[0] = np.inf if m else 0.0
            if not _sweep(
                cost, space, length, min_size, penalty, allowance, source, target, last[m]
            ):
                return False
            if target[length] < least:
                least, layer = target[length], m
        # The cost is summed afresh, since large penalties would take its digits.
        stop, total = length, 0.0 if least < np.inf else np.inf
        while True:
            start = int(last[layer, stop]) if stop and least < np.inf else 0
            span = (start, stop if stop else length, 1.0)
            store_run(space.spare, 0, segment_costs(cost, space.table, length, span, space.work))
            if stop == 0:
                break
            out.starts[i, start], total = True, total + space.spare[0]
            out.changes[i] += start > 0
            stop, layer = start, max(layer - limited, 0)
        out.costs[i], out.gains[i] = total, space.spare[0] - total if out.changes[i] else 0.0
    return True


@kernel
def _profile(
    sequence: np.ndarray, cost: Cost, space: Workspace, edges: np.ndarray, out: np.ndarray
) -> None:
    """out[j % 2, k] is the cost of the two segments beside edge j, were that edge at k."""
    tabulate(sequence, cost.factors, space.table)
    for j in range(1, len(edges) - 1):
        for run in range(edges[j - 1], edges[j + 1], LANES):
            total = splat(0.0)
            for side in (-1, 1):
                span = (edges[j + side], run, -1.0 * side)
                total += segment_costs(cost, space.table, len(sequence), span, space.work)
            store_run(out[j % 2], run, total)


class Partitioner:
    """For sequences[row, section, column] of one length. Each thread needs its own.

    `share` is the part of MAX_WORK that one pass over one sequence may take.
    """

    def __init__(self, cost: Cost, length: int, min_size: int, share: float = 0.02) -> None:
        self.cost, self.length, self.min_size = cost, length, min_size
        self._room = room = length + 2 * LANES + cost.fewest
        self._allowance = share * MAX_WORK / (LANES * len(cost.factors) * length)
        self._space = Workspace(
            np.zeros((len(cost.factors), 2, room)),
            np.zeros(2 * room // LANES),
            lane_array(),
            lane_array(cost.width, cost.width),
        )

    def shared_by(self, sequences: int) -> "Partitioner":
        """Another, for a thread that helps with so many sequences."""
        return Partitioner(self.cost, self.length, self.min_size, 0.5 / sequences)

    def __call__(self, sequences: np.ndarray, penalties: np.ndarray | float) -> Fits:
        return self._run(sequences, penalties, np.zeros((1, self._room)), 1)

    def at_most(self, sequence: np.ndarray, penalty: float, most: int) -> Fits:
        """The best with no more than `most` changes, given that the best of all has more."""
        many = self(sequence, penalty)
        few = self._run(sequence, penalty, np.full((2, self._room), np.inf), 1)
        # A higher penalty may give just so many, and is quicker than trying every number.
        while few.changes[0] < most:
            between = self(sequence, (few.costs - many.costs) / (many.changes - few.changes))
            if not few.changes[0] < between.changes[0] < many.changes[0]:
                if (most + 1) * self.length > _MAX_CELLS:
                    raise OptionError(
                        "max_changes",
                        f"the best {most:,} changes among {self.length:,} sections are out of "
                        f"reach; use {few.changes[0]:,} or {many.changes[0]:,}",
                    )
                return self._run(sequence, penalty, np.full((2, self._room), np.inf), most + 1)
            few, many = (few, between) if between.changes[0] > most else (between, many)
        return few

    def near_best(
        self, sequence: np.ndarray, locations: list[int], margin: float
    ) -> list[tuple[int, int]]:
        """For each change, the span of the places that cost at most `margin` more than its own."""
        if not locations:
            return []
        edges, profiles = [0, *locations, self.length], np.empty((2, self._room))
        _profile(np.ascontiguousarray(sequence), self.cost, self._space, np.array(edges), profiles)
        spans = []
        for j, location in enumerate(locations, 1):
            first, profile = edges[j - 1] + self.min_size, profiles[j % 2]
            costs = profile[first : edges[j + 1] - self.min_size + 1]
            inside = np.flatnonzero((costs <= profile[location] + margin) & (costs > -np.inf))
            spans.append((first + int(inside[0]), first + int(inside[-1])))
        return spans

    def _run(
        self, sequences: np.ndarray, penalties: np.ndarray | float, values: np.ndarray, layers: int
    ) -> Fits:
        count = len(sequences)
        starts = np.zeros((count, self.length), bool)
        out = Fits(starts, np.zeros(count, np.int64), np.empty(count), np.empty(count))
        if not _partition(
            np.require(sequences, float, ["C", "W"]),
            self.cost,
            self._space,
            self.min_size,
            np.full(count, penalties, float),
            self._allowance,
            values,
            np.zeros((layers, self._room)),
            out,
        ):
            raise OptionError(
                "search",
                f"too few of the segmentations of these {self.length:,} sections can be ruled out "
                "for an optimal search to end in minutes; use binary",
            )
        return out
