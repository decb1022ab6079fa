"""Maxima of the statistics that no lane kernel knows, from their paths along each sequence."""

import threading
import time
from collections.abc import Mapping

import numpy as np

from mcsim.engine.paths import Maxima, evaluate_paths, maximise
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import kernel
from mcsim.jit.lanes import LANES, any_lane, maximum, splat
from mcsim.jit.views import load_run, store_run
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import TIE

# A plug-in may be slow, and a request to stop must be seen soon.
_STEP_SECONDS = 0.05
# Few enough that the sequences and their paths stay in cache.
_STEP_CELLS = 2**16


@kernel
def _leave_lanes(data: np.ndarray, first: int, out: np.ndarray) -> None:
    """out[i, cell] is data[group, cell, lane] of sequence first + i."""
    for i in range(len(out)):
        group, lane = divmod(first + i, LANES)
        cells, sequence = data[group, :, lane], out[i]
        for cell in range(len(sequence)):
            sequence[cell] = cells[cell]


@kernel
def _find_peaks(paths: np.ndarray, room: np.ndarray, best: np.ndarray, places: np.ndarray) -> None:
    """Each row's greatest value, passing over NaN, and the first place that ties with it."""
    count = paths.shape[1]
    in_runs = count - count % LANES
    for i in range(len(paths)):
        path, peaks, peak, place = paths[i], splat(-np.inf), -np.inf, 0
        for k in range(0, in_runs, LANES):
            peaks = maximum(peaks, load_run(path, k))
        store_run(room, 0, peaks)
        for each in (room, path[in_runs:]):
            for value in each:
                peak = value if value > peak else peak
        tied = peak * (1 - np.sign(peak) * TIE)
        while place < in_runs and not any_lane(load_run(path, place) >= tied):
            place += LANES
        while place < count and not path[place] >= tied:
            place += 1
        best[i], places[i] = peak, place


class OneByOneFinder:
    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        self._family, self._setting, self._statistics = family, setting, statistics
        self._firsts = {row: each.candidates(setting).start for row, each in statistics.items()}
        self._step = 1

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        shape, cells = data.shape[1:3], data.reshape(len(data), -1, LANES)
        done, count = 0, min(stop - start, len(data) * LANES)
        while done < count:
            began, part = time.monotonic(), np.empty((min(self._step, count - done), *shape))
            _leave_lanes(cells, done, part.reshape(len(part), -1))
            for row in self._statistics:
                check_cancelled(cancel)
                for array, values in zip(out, self._maxima(row, part), strict=True):
                    array[row, start + done : start + done + len(part)] = values
            done += len(part)
            if time.monotonic() - began < _STEP_SECONDS and part.size < _STEP_CELLS:
                self._step = max(self._step, 2 * len(part))

    def _maxima(self, row: int, sequences: np.ndarray) -> Maxima:
        statistic, setting, count = self._statistics[row], self._setting, len(sequences)
        values, lrt = evaluate_paths(self._family, setting, statistic, sequences)
        if values.ndim == 1:
            return maximise(statistic, setting, values, lrt)
        found = Maxima(np.empty(count), np.empty(count, np.int32), np.zeros(count, bool))
        _find_peaks(np.ascontiguousarray(values), np.empty(LANES), found.values, found.locations)
        found.locations[:] += self._firsts[row]
        # Paths that are infinite somewhere, or defined nowhere, have rules of their own.
        if (rare := np.abs(found.values) >= LARGEST).any():
            settled = maximise(statistic, setting, values[rare], lrt[rare])
            for array, each in zip(found, settled, strict=True):
                array[rare] = each
        return found
