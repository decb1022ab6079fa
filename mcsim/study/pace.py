"""Tasks cut to take a given time, by how fast the earlier ones went."""

import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from mcsim.jit.lanes import LANES
from mcsim.study.tasks import Task, cells_of

# A first task, before anything has been timed. A plug-in or φ may be any amount slower.
_FIRST_CELLS = 2**25
_FIRST_SLOW_CELLS = 2**15

# A kill loses the tasks under way. They last a tenth of the run so far, within these limits, so
# that a long run makes few files.
LEAST_SECONDS, _MOST_SECONDS = 0.5, 20.0
# One process takes in every result, so many threads must each report less often.
_SECONDS_A_THREAD = 0.05


class Pace:
    def __init__(self, threads: int, least_seconds: float) -> None:
        self.threads = threads  # a cluster may grow or shrink
        self._asked_seconds, self._began = least_seconds, time.monotonic()
        self._cells_a_second: dict[Hashable, float] = {}

    @property
    def _least_seconds(self) -> float:
        return max(self._asked_seconds, _SECONDS_A_THREAD * self.threads)

    def record(self, task: Task, seconds: float) -> None:
        """A short task is mostly overhead or noise, so it may only raise the estimate."""
        speed, known = task.cells / max(seconds, 1e-6), self._cells_a_second.get(_kind(task))
        if seconds < LEAST_SECONDS / 2:
            speed = max(speed, known or _first_cells(task) / self._least_seconds)
        self._cells_a_second[_kind(task)] = speed

    def cut(self, tasks: Sequence[Task]) -> Iterator[Task]:
        """Each piece is sized when it is asked for."""
        left = sum(each.cells for each in tasks)
        for task in tasks:
            span = task.span
            while span:
                count = self._replicates(task, left)
                piece, span = replace(task, span=span[:count]), span[count:]
                left -= piece.cells
                yield piece

    def _replicates(self, task: Task, cells_left: int) -> int:
        cells: float = _first_cells(task)
        if speed := self._cells_a_second.get(_kind(task)):
            elapsed = time.monotonic() - self._began
            seconds = max(min(elapsed / 10, _MOST_SECONDS), self._least_seconds)
            if self.threads > 1:  # the last tasks are shorter, so that all threads end together
                fair = cells_left / speed / (2 * self.threads)
                seconds = min(seconds, max(fair, self._least_seconds / 8))
            cells = speed * seconds
        count = max(int(cells / cells_of(task.condition)) // LANES, 1) * LANES
        return count if task.thresholds is not None else min(count, task.replicates_at_once)


def _kind(task: Task) -> Hashable:
    """Tasks of one kind are taken to go at the same pace."""
    condition = task.condition
    size = condition.length.bit_length(), condition.width
    return condition.family, condition.generator, size, task.statistics


def may_be_slow(task: Task) -> bool:
    slow = (each.fingerprint or each.phi or each.decision for each in task.statistics)
    return bool(task.condition.generator) or any(slow)


def _first_cells(task: Task) -> int:
    return _FIRST_SLOW_CELLS if may_be_slow(task) else _FIRST_CELLS
