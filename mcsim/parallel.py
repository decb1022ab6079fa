"""Work spread over cores. The kernels release the GIL, so threads do, and need no start-up."""

import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, Protocol, TypeVar

import joblib

from mcsim.values import at, read_jobs

Task = TypeVar("Task")
Result = TypeVar("Result")

# Threads are fewer than asked for if their workspaces together would pass this.
_MEMORY_BUDGET = 8 * 2**30


class Progress(Protocol):
    def begin(self, description: str, total: float) -> None: ...

    def advance(self, amount: float) -> None: ...


class NoProgress:
    def begin(self, description: str, total: float) -> None:
        pass

    def advance(self, amount: float) -> None:
        pass


def count_jobs(jobs: Any, bytes_each: int = 1) -> int:
    """None or −1 means every core that the process may use."""
    with at("jobs"):
        wanted = joblib.cpu_count() if jobs in (None, -1) else read_jobs(jobs)
    return max(min(wanted, _MEMORY_BUDGET // bytes_each), 1)


def in_threads(
    work: Callable[[Task, threading.Event], Result], tasks: Iterable[Task], jobs: int
) -> Iterator[tuple[Task, Result]]:
    """Tasks with their results, as they finish. The event is set if the caller stops early."""
    cancel, context = threading.Event(), contextvars.copy_context()

    def attend(task: Task) -> tuple[Task, Result]:
        """In the caller's context, which is where warnings are noted."""
        return task, context.copy().run(work, task, cancel)

    threads = max(min(jobs, len(tasks)), 1) if isinstance(tasks, Sized) else jobs
    parallel = joblib.Parallel(
        threads, backend="threading", return_as="generator_unordered", pre_dispatch="n_jobs"
    )
    try:
        yield from parallel(joblib.delayed(attend)(each) for each in tasks)
    finally:
        cancel.set()
