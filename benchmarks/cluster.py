"""What a Dask client and scheduler spend for each second of their workers' processor time.

Each is a process of its own on 127.0.0.1. Times are user plus system time over one whole
`mcsim.run` of Table 1 at K = 500, after a small one that loads the kernels. The scheduler's
monitoring of itself costs the same whatever it has to do, so it is turned down, and timed apart.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

import psutil

import mcsim
from benchmarks.measure import TABLE_1, header, row
from mcsim.study.pace import Pace

NODE = Path(__file__).parent.parent / "tests" / "data" / "dask_node.py"
STUDY = TABLE_1 | {"length": 500}
WORKERS, IDLE_SECONDS = 2, 10
UNMONITORED = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",  # the scheduler's profiler too
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
}

Processes = Sequence[psutil.Process]


@contextlib.contextmanager
def node(*arguments: str, **settings: str) -> Iterator[tuple[psutil.Process, str]]:
    command = [sys.executable, NODE, *arguments]
    options = {"env": os.environ | settings, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(command, cwd=home, **options) as process,
    ):
        try:
            yield psutil.Process(process.pid), process.stdout.readline().strip()
        finally:
            process.kill()


@contextlib.contextmanager
def spent_by(processes: Processes) -> Iterator[list[float]]:
    """When it ends, the list has the seconds that passed, and each process's processor time."""

    def clocks() -> list[float]:
        return [time.monotonic(), *(sum(each.cpu_times()[:2]) for each in processes)]

    spent, before = [], clocks()
    yield spent
    spent += [now - then for now, then in zip(clocks(), before, strict=True)]


def measure(address: str, processes: Processes, keep: str, replicates: int) -> list[float]:
    """The number of tasks, then as `spent_by`."""
    with (
        mock.patch.object(Pace, "record", autospec=True, side_effect=Pace.record) as each_task,
        tempfile.TemporaryDirectory() as folder,
        spent_by(processes) as spent,
    ):
        mcsim.run(STUDY, folder, scheduler=address, keep=keep, replicates=replicates)
    return [each_task.call_count, *spent]


def main(replicates: float = 2e8) -> None:
    with contextlib.ExitStack() as stack:
        scheduler, address = stack.enter_context(node(**UNMONITORED))
        workers = [stack.enter_context(node(address))[0] for _ in range(WORKERS)]
        processes = [psutil.Process(), scheduler, *workers]
        for keep in ("summary", "replicates"):
            measure(address, processes, keep, 10**6)
        header("keep", "replicates", "tasks", "seconds", "client", "scheduler", "workers", "%")
        for keep, count in [("summary", int(replicates)), ("replicates", int(replicates) // 40)]:
            tasks, elapsed, client, central, *each = measure(address, processes, keep, count)
            share = 100 * (client + central) / sum(each)
            row(keep, f"{count:,}", tasks, elapsed, client, central, sum(each), share)
        monitored, _ = stack.enter_context(node())
        with spent_by([scheduler, monitored]) as idle:
            time.sleep(IDLE_SECONDS)
        print(
            f"\nAt rest a scheduler uses {idle[1] / idle[0]:.1%} of a core, "
            f"and {idle[2] / idle[0]:.1%} with Dask's default monitoring."
        )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
