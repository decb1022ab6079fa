"""What is left to compute, cut into blocks; and computing one block."""

import itertools
import re
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pyarrow as pa

from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.errors import OptionError
from mcsim.jit.lanes import LANES
from mcsim.statistics.statistic import Statistic
from mcsim.store.blocks import Block
from mcsim.store.replicates import Store
from mcsim.study.simulators import make_simulator

# A block takes a fraction of a second, which is all that an interruption loses.
_BLOCK_CELLS = 2**25
_BLOCK_ROWS = 2**19
_SLOW_FACTOR = 2**7


@dataclass(frozen=True)
class Task:
    seed: int
    condition: Condition
    statistics: tuple[Statistic, ...]
    span: range

    @property
    def block(self) -> Block:
        ids = tuple(each.id for each in self.statistics)
        return Block(self.seed, self.condition.id, self.span.start, self.span.stop, ids)

    @property
    def cost(self) -> int:
        return len(self.span) * _cost_of(self.condition, self.statistics)


def _cost_of(condition: Condition, statistics: Sequence[Statistic]) -> int:
    slow = condition.generator or any(each.definition.measure is None for each in statistics)
    return cells_of(condition) * (_SLOW_FACTOR if slow else 1)


def cells_of(condition: Condition) -> int:
    """The work of one replicate, roughly."""
    return (condition.length + 100) * condition.width


class Worker(threading.local):
    """Each thread keeps its last simulator, whose tables and buffers are costly to make."""

    _made_for: Any = None

    def compute(self, task: Task, cancel: threading.Event | None = None) -> pa.Buffer:
        if self._made_for != (wanted := (task.condition.id, task.statistics)):
            self.__dict__.clear()
            self._simulator = make_simulator(task.condition, task.statistics)
            self._key, self._made_for = task.condition.key(task.seed), wanted
        maxima = self._simulator.run(self._key, task.span.start, task.span.stop, cancel)
        return task.block.encode(maxima)


def missing_tasks(study: Study, store: Store, condition: Condition, span: range) -> Iterator[Task]:
    """Statistics that lack the same replicates are computed together."""
    gaps = {each: store.missing(condition.id, each.id, span) for each in study.statistics}
    edges = sorted(
        {edge for each in gaps.values() for gap in each for edge in (gap.start, gap.stop)}
    )
    lacking = defaultdict(list)
    for statistic, own_gaps in gaps.items():
        for gap in own_gaps:
            for edge in edges[edges.index(gap.start) : edges.index(gap.stop)]:
                lacking[edge].append(statistic)
    for start, stop in itertools.pairwise(edges):
        if statistics := tuple(lacking[start]):
            size = min(
                _BLOCK_CELLS // _cost_of(condition, statistics), _BLOCK_ROWS // len(statistics)
            )
            size = max(size // LANES, 1) * LANES
            for first in range(start, stop, size):
                yield Task(study.seed, condition, statistics, range(first, min(first + size, stop)))


@dataclass(frozen=True)
class Shard:
    number: int
    count: int

    @classmethod
    def parse(cls, value: Any) -> Self:
        text = "/".join(map(str, value)) if isinstance(value, tuple) else str(value)
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise OptionError(
                "shard", f"{text!r} will not do; write I/N with I from 1 to N, as in 2/8"
            )
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def spans(self, study: Study) -> dict[Condition, range]:
        """An equal stretch of all conditions' replicates laid end to end.

        A run to a precision is shared out by whole conditions, since its rule needs all of each.
        """
        if study.target_se:
            own = study.conditions[self.number - 1 :: self.count]
            return dict.fromkeys(own, range(study.replicates))
        weights = [cells_of(each) for each in study.conditions]
        total = sum(weights) * study.replicates
        ends = [total * (self.number - 1) // self.count, total * self.number // self.count]
        spans = {}
        for condition, weight in zip(study.conditions, weights, strict=True):
            spans[condition] = range(
                *(min(max(end // weight, 0), study.replicates) for end in ends)
            )
            ends = [end - weight * study.replicates for end in ends]
        return {condition: span for condition, span in spans.items() if span}
