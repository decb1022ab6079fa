"""Draw replicates and find every statistic's maximum on each."""

import threading
from collections.abc import Sequence

import numpy as np

from mcsim.engine.evaluator import Evaluator
from mcsim.engine.paths import Maxima
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.sampling import Sampler
from mcsim.statistics.statistic import Statistic

# Cells drawn at a time: few enough to stay in cache, many enough that Python's share is small.
_BATCH_CELLS = 2**19
# A plug-in may be slow, and a request to stop must be seen soon.
_SLOW_BATCH_CELLS = 2**12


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
        self._sampler, self._evaluator = sampler, Evaluator(family, setting, statistics)
        cells = _SLOW_BATCH_CELLS if slow_sampler else _BATCH_CELLS
        groups = max(cells // (setting.length * setting.width * LANES), 1)
        self._data = lane_array(groups, setting.length, setting.width)

    def run(
        self, key: np.ndarray, start: int, stop: int, cancel: threading.Event | None = None
    ) -> Maxima:
        """Replicates start to stop, with a row for each statistic."""
        count = stop - start
        groups, batch = -(-count // LANES), len(self._data)
        result = self._evaluator.blank(count)
        for group in range(0, groups, batch):
            check_cancelled(cancel)
            data = self._data[: groups - group]
            self._sampler(key, start + group * LANES, data)
            self._evaluator.fill(data, result, group * LANES, count, cancel)
        return self._evaluator.finished(result, count)
