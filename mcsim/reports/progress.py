"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import contextlib
import datetime
import sys
import time
from collections.abc import Iterator
from typing import Any

from mcsim.parallel import NoProgress, Progress

_LOG_EVERY_SECONDS = 10


class _Bar:
    def __init__(self, bar: Any) -> None:
        self._bar, self._task = bar, bar.add_task("Starting", total=None)

    def begin(self, description: str, total: float) -> None:
        self._bar.reset(self._task, total=total, description=description)

    def advance(self, amount: float) -> None:
        self._bar.advance(self._task, amount)


class _Log:
    def __init__(self) -> None:
        self._logged = time.monotonic()

    def begin(self, description: str, total: float) -> None:
        self._description, self._total, self._done = description, total, 0.0
        self._began = time.monotonic()

    def advance(self, amount: float) -> None:
        self._done += amount
        if (now := time.monotonic()) - self._logged >= _LOG_EVERY_SECONDS and self._done:
            share, self._logged = min(self._done / self._total, 1), now
            left = datetime.timedelta(seconds=round((now - self._began) * (1 / share - 1)))
            print(f"{self._description}: {share:.0%}, {left} left", file=sys.stderr, flush=True)


@contextlib.contextmanager
def show_progress(wanted: bool) -> Iterator[Progress]:
    if not wanted or not sys.stderr.isatty():
        yield _Log() if wanted else NoProgress()
        return
    from rich import console, progress

    with progress.Progress(
        *progress.Progress.get_default_columns(),
        "left",
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        yield _Bar(bar)
