"""Draw replicates and find every statistic's maximum on each."""

import os
import threading
import time
from collections.abc import Mapping, Sequence

import numpy as np

from mcsim.engine.evaluator import Assumption, Evaluator
from mcsim.engine.paths import Maxima
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.sampling import Sampler
from mcsim.statistics.statistic import Statistic

# Cells drawn at a time: few enough to stay in cache, many enough that Python's share, which
# threads cannot overlap, is small.
_BATCH_CELLS = 2**17 if (os.cpu_count() or 1) <= 8 else 2**19
# A generator may be slow, and a request to stop must be seen soon.
_BATCH_SECONDS = 0.05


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
        assumed: Mapping[str, Assumption] | None = None,
    ) -> None:
        self._sampler, self._evaluator = sampler, Evaluator(family, setting, statistics, assumed)
        groups = max(_BATCH_CELLS // (setting.length * setting.width * LANES), 1)
        self._data = lane_array(groups, setting.length, setting.width)
        self._batch = 1 if slow_sampler else groups

    def run(
        self, key: np.ndarray, start: int, stop: int, cancel: threading.Event | None = None
    ) -> Maxima:
        """Replicates start to stop, with a row for each statistic."""
        count, done = stop - start, 0
        result = self._evaluator.blank(count)
        while done < count:
            check_cancelled(cancel)
            data, began = (
                self._data[: min(-((done - count) // LANES), self._batch)],
                time.monotonic(),
            )
            self._sampler(key, start + done, data)
            if time.monotonic() - began < _BATCH_SECONDS:
                self._batch = max(self._batch, 2 * len(data))
            self._evaluator.fill(data, result, done, count, cancel)
            done += len(data) * LANES
        return self._evaluator.finished(result, count)
