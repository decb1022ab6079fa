"""Draw replicates and find every statistic's maximum on each."""

import threading
import time
from collections.abc import Sequence

import numpy as np

from mcsim.engine.maxima import MaximaFinder
from mcsim.engine.paths import Maxima, evaluate_paths, maximise
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.sampling import Sampler
from mcsim.statistics.statistic import Statistic

# Cells drawn at a time: few enough to stay in cache, many enough that Python's share is small.
_BATCH_CELLS = 2**19
# A plug-in or a φ may be slow, and a request to stop must be seen soon.
_SLOW_BATCH_CELLS = 2**12
_SLOW_BATCH_SECONDS = 0.05


class CancelledError(Exception):
    """The caller asked the simulation to stop."""


def draw_replicate(sampler: Sampler, key: np.ndarray, setting: Setting, number: int) -> np.ndarray:
    out = lane_array(1, setting.length, setting.width)
    sampler(key, number, out)
    return out[0, :, :, 0].copy()


class Simulator:
    """Holds its own buffers, so each thread needs one."""

    def __init__(
        self,
        family: Family,
        setting: Setting,
        statistics: Sequence[Statistic],
        sampler: Sampler,
        *,
        slow_sampler: bool = False,
    ) -> None:
        self._family, self._setting, self._sampler = family, setting, sampler
        self._statistics = statistics
        self._slow = [s for s, each in enumerate(statistics) if each.definition.measure is None]
        any_fast = len(self._slow) < len(statistics)
        self._finder = MaximaFinder(family, setting, statistics) if any_fast else None
        cells = _SLOW_BATCH_CELLS if slow_sampler else _BATCH_CELLS
        groups = max(cells // (setting.length * setting.width * LANES), 1)
        self._slow_step = 1
        self._data = lane_array(groups, setting.length, setting.width)

    def run(
        self, key: np.ndarray, start: int, stop: int, cancel: threading.Event | None = None
    ) -> Maxima:
        """Replicates start to stop, with a row for each statistic."""
        count = stop - start
        groups, batch = -(-count // LANES), len(self._data)
        shape = (len(self._statistics), groups * LANES)
        result = Maxima(np.empty(shape), np.zeros(shape, np.int32), np.zeros(shape, bool))
        for group in range(0, groups, batch):
            check_cancelled(cancel)
            data = self._data[: groups - group]
            self._sampler(key, start + group * LANES, data)
            if self._finder:
                self._finder(data, result, group * LANES)
            if self._slow:
                self._run_slow(data, result, group * LANES, count, cancel)
        result = Maxima(*(each[:, :count] for each in result))
        for s, statistic in enumerate(self._statistics):
            if statistic.definition.transform:
                result.values[s] = statistic.transformed(result.values[s], self._setting)
        return result

    def _run_slow(
        self, data: np.ndarray, into: Maxima, done: int, count: int, cancel: threading.Event | None
    ) -> None:
        sequences = np.moveaxis(data, -1, 1).reshape(-1, *data.shape[1:3])[: count - done]
        while len(part := np.ascontiguousarray(sequences[: self._slow_step])):
            began = time.monotonic()
            for s in self._slow:
                check_cancelled(cancel)
                statistic = self._statistics[s]
                paths = evaluate_paths(self._family, self._setting, statistic, part)
                found = maximise(statistic, self._setting, *paths)
                for array, values in zip(into, found, strict=True):
                    array[s, done : done + len(part)] = values
            sequences, done = sequences[len(part) :], done + len(part)
            if time.monotonic() - began < _SLOW_BATCH_SECONDS:
                self._slow_step = max(self._slow_step, 2 * len(part))


def check_cancelled(cancel: threading.Event | None) -> None:
    if cancel and cancel.is_set():
        raise CancelledError
