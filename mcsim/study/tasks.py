"""What is left to compute; and computing one piece of it."""

import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from mcsim.config.condition import Condition
from mcsim.jit.lanes import LANES
from mcsim.statistics.statistic import Statistic
from mcsim.store.blocks import Block, columns_of
from mcsim.store.holdings import Holdings, thresholds_at
from mcsim.store.tally import Tally
from mcsim.study.simulators import make_simulator
from mcsim.summary.outcomes import outcomes_of
from mcsim.summary.reducer import Reducer

# Values held at a time, which makes a block of about 5 MB.
_BLOCK_ROWS = 2**19
# Tallies count rejections exactly at these levels too, in case a report asks for them.
_CUSTOMARY_ALPHAS = (0.1, 0.05, 0.025, 0.01, 0.005, 0.001)


@dataclass(frozen=True)
class Task:
    seed: int
    condition: Condition
    statistics: tuple[Statistic, ...]
    span: range
    # With `keep: summary`: for each statistic, the values beyond which to count exactly.
    thresholds: tuple[list[float], ...] | None = None

    @property
    def block(self) -> Block:
        ids = tuple(each.id for each in self.statistics)
        return Block(self.seed, self.condition.id, self.span.start, self.span.stop, ids)

    @property
    def cells(self) -> int:
        return len(self.span) * cells_of(self.condition)

    @property
    def replicates_at_once(self) -> int:
        return max(_BLOCK_ROWS // len(self.statistics) // LANES, 1) * LANES


class Done(NamedTuple):
    product: Any  # the content of a block's file, or a tally for each statistic
    seconds: float


def cells_of(condition: Condition) -> int:
    """The work of one replicate, roughly."""
    return (condition.length + 100) * condition.width


class Worker(threading.local):
    """Each thread keeps its last simulator and its reducers, whose buffers are costly to make."""

    def __init__(self) -> None:
        self._made_for: Any = None
        self._reducers: list[Reducer] = []

    def compute(self, task: Task, cancel: threading.Event | None = None) -> Done:
        if self._made_for != (wanted := (task.seed, task.condition.id, task.statistics)):
            self._made_for = None
            vars(self).pop("_simulator", None)
            self._simulator = make_simulator(task.condition, task.statistics)
            self._key = task.condition.key(task.seed)
            # Compiling, if there is any, is no guide to the pace.
            self._simulator.run(self._key, task.span.start, task.span.start + 1, cancel)
            self._made_for = wanted
        if task.thresholds is not None:
            return self._reduce(task, task.thresholds, cancel)
        began = time.perf_counter()
        maxima = self._simulator.run(self._key, task.span.start, task.span.stop, cancel)
        seconds = time.perf_counter() - began
        return Done(task.block.encode(maxima), seconds)

    def _reduce(
        self, task: Task, thresholds: tuple[list[float], ...], cancel: threading.Event | None
    ) -> Done:
        self._reducers += [Reducer() for _ in range(len(thresholds) - len(self._reducers))]
        reducers, step, seconds = self._reducers[: len(thresholds)], task.replicates_at_once, 0.0
        for reducer, own in zip(reducers, thresholds, strict=True):
            reducer.begin(own)
        for start in task.span[::step]:
            began = time.perf_counter()
            maxima = self._simulator.run(
                self._key, start, min(start + step, task.span.stop), cancel
            )
            seconds += time.perf_counter() - began
            for row, (reducer, statistic) in enumerate(zip(reducers, task.statistics, strict=True)):
                columns = {name: each[row] for name, each in columns_of(maxima).items()}
                reducer.add(columns["value"], outcomes_of(task.condition, statistic, columns))
        tallies: list[Tally] = [each.finish() for each in reducers]
        return Done(tallies, seconds)


def lacking(holdings: Holdings, condition: Condition, span: range) -> Iterator[Task]:
    """Tasks of any size. Statistics that lack the same replicates are computed together."""
    study = holdings.study
    gaps = {each: holdings.missing(condition, each, span) for each in study.records}
    edges = sorted(
        {edge for each in gaps.values() for gap in each for edge in (gap.start, gap.stop)}
    )
    lackers = defaultdict(list)
    for statistic, own_gaps in gaps.items():
        for gap in own_gaps:
            for edge in edges[edges.index(gap.start) : edges.index(gap.stop)]:
                lackers[edge].append(statistic)
    alphas = (*study.alphas, *_CUSTOMARY_ALPHAS)
    for start, stop in itertools.pairwise(edges):
        if statistics := tuple(lackers[start]):
            thresholds = None
            if study.keeps_summary:
                thresholds = tuple(thresholds_at(condition, each, alphas) for each in statistics)
            yield Task(study.seed, condition, statistics, range(start, stop), thresholds)
