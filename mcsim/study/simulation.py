"""Compute what a folder lacks, on threads or a cluster, and store it as it comes."""

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Generator, Iterable, Sequence

from mcsim.config.condition import Condition
from mcsim.errors import check_cancelled
from mcsim.parallel import Progress, in_threads
from mcsim.statistics.statistic import Statistic
from mcsim.store.holdings import Holdings
from mcsim.store.tallies import Pile
from mcsim.study.cluster import TASK_SECONDS, Cluster
from mcsim.study.pace import LEAST_SECONDS, Pace, may_be_slow
from mcsim.study.tasks import Done, Task, Worker, lacking

_TINY_TASK = 2**18
# Tallies in progress are written after a third of the run so far, within these limits.
_CHECKPOINT_SECONDS = (0.5, 30.0)


class _Piles:
    """Tallies added up as they come. Each pile is written when it is whole, and now and then."""

    def __init__(
        self, holdings: Holdings, spans: dict[Condition, range], tasks: Sequence[Task], settle: bool
    ) -> None:
        self._holdings, self._spans, self._settle = holdings, spans, settle
        self._open: dict[tuple[Condition, tuple[Statistic, ...]], Pile] = {}
        self._unwritten: set[Pile] = set()
        self._awaited: Counter[object] = Counter()
        for task in tasks:
            self._awaited[task.condition, task.statistics] += len(task.span)
        self._began = self._written = time.monotonic()
        self._lock = threading.Lock()

    def add(self, task: Task, done: Done, cancel: threading.Event | None) -> None:
        key = (task.condition, task.statistics)
        with self._lock:
            check_cancelled(cancel)
            if key not in self._open:
                self._open[key] = self._holdings.pile(*key, self._spans[task.condition])
            self._open[key].add([task.span], done.product)
            self._unwritten.add(self._open[key])
            self._awaited[key] -= len(task.span)
            if not self._awaited[key]:
                self._open[key].write(settled=self._settle)
                self._unwritten.remove(self._open.pop(key))
        now, (least, most) = time.monotonic(), _CHECKPOINT_SECONDS
        if now - self._written > min(max((now - self._began) / 3, least), most):
            self._written = now
            self.write()

    def write(self) -> None:
        with self._lock:
            while self._unwritten:
                self._unwritten.pop().write(settled=False)


class Simulation:
    def __init__(
        self, holdings: Holdings, threads: int, cluster: Cluster | None, progress: Progress
    ) -> None:
        self._holdings, self._threads, self._cluster = holdings, threads, cluster
        self._progress, self._worker = progress, Worker()
        self._pace = (
            Pace(cluster.threads, TASK_SECONDS) if cluster else Pace(threads, LEAST_SECONDS)
        )

    def fill(self, spans: dict[Condition, range], *, settle: bool) -> None:
        """Unless `settle`, tallies are stored as work in progress."""
        tasks = [task for c, span in spans.items() for task in lacking(self._holdings, c, span)]
        if not tasks:
            return
        self._progress.begin("Simulating", sum(task.cells for task in tasks))
        piles = _Piles(self._holdings, spans, tasks, settle)
        try:
            with contextlib.closing(self._compute(tasks, piles)) as finished:
                for task in finished:
                    self._progress.advance(task.cells)
        finally:
            piles.write()

    def _compute(self, tasks: Sequence[Task], piles: _Piles) -> Generator[Task, None, None]:
        def keep(task: Task, done: Done, cancel: threading.Event | None = None) -> None:
            self._pace.record(task, done.seconds)
            if task.thresholds is None:
                check_cancelled(cancel)
                self._holdings.replicates.add(task.block, done.product)
            else:
                piles.add(task, done, cancel)

        def work(task: Task, cancel: threading.Event) -> None:
            keep(task, self._worker.compute(task, cancel), cancel)

        pieces: Iterable[Task] = self._pace.cut(tasks)
        if self._cluster:
            for task, done in self._cluster.compute(pieces):
                keep(task, done)
                self._pace.threads = self._cluster.threads
                yield task
        else:
            threads = self._threads if any(map(_is_worth_threads, tasks)) else 1
            yield from (task for task, _ in in_threads(work, pieces, threads))


def _is_worth_threads(task: Task) -> bool:
    """Tiny tasks are mostly Python, where threads only wait for each other."""
    return task.cells > _TINY_TASK or may_be_slow(task)
