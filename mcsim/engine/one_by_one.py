"""Maxima of the statistics that no lane kernel knows, from their paths along each sequence."""

import threading
import time
from collections.abc import Mapping

import numpy as np

from mcsim.engine.paths import Maxima, evaluate_paths, maximise
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.statistics.statistic import Statistic

# A plug-in may be slow, and a request to stop must be seen soon.
_STEP_SECONDS = 0.05


class OneByOneFinder:
    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        self._family, self._setting, self._statistics = family, setting, statistics
        self._step = 1

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        sequences = np.moveaxis(data, -1, 1).reshape(-1, *data.shape[1:3])[: stop - start]
        while len(part := np.ascontiguousarray(sequences[: self._step])):
            began = time.monotonic()
            for row, statistic in self._statistics.items():
                check_cancelled(cancel)
                paths = evaluate_paths(self._family, self._setting, statistic, part)
                found = maximise(statistic, self._setting, *paths)
                for array, values in zip(out, found, strict=True):
                    array[row, start : start + len(part)] = values
            sequences, start = sequences[len(part) :], start + len(part)
            if time.monotonic() - began < _STEP_SECONDS:
                self._step = max(self._step, 2 * len(part))
