"""Counts over stored values. Compiled, since NumPy makes a pass, and takes the GIL, for each."""

from collections.abc import Sequence

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcsim.jit.compile import inline, kernel
from mcsim.jit.lanes import LANES, mask_bits
from mcsim.jit.views import load_run

# Values compared with every threshold before the next are read, so that they stay in cache.
_STRIDE = 2048


@inline
def _select(values: np.ndarray, low: float, high: float, out: np.ndarray, count: int) -> int:
    whole_runs = len(values) // LANES * LANES
    for start in range(0, whole_runs, LANES):
        run = load_run(values, start)
        inside = mask_bits((run > low) & (run < high))
        while inside and count < len(out):
            out[count] = values[start + trailing_zeros(inside)]
            count += 1
            inside &= inside - 1
    for value in values[whole_runs:]:
        if low < value < high and count < len(out):
            out[count] = value
            count += 1
    return count


@kernel
def _add(
    values: np.ndarray,
    thresholds: np.ndarray,
    counts: np.ndarray,
    kept: np.ndarray,
    filled: np.ndarray,
) -> None:
    for start in range(0, len(values), _STRIDE):
        part = values[start : start + _STRIDE]
        for t, threshold in enumerate(thresholds):
            exceeding, reaching = 0, 0
            for i in range(len(part)):
                exceeding += part[i] > threshold
                reaching += part[i] >= threshold
            counts[0, t] += exceeding
            counts[1, t] += reaching
        for w in range(len(kept)):
            filled[w] = _select(part, thresholds[2 * w], thresholds[2 * w + 1], kept[w], filled[w])


def read_only(values: np.ndarray) -> np.ndarray:
    """As Parquet's arrays are, so that one compilation serves."""
    view = np.ascontiguousarray(values, float).view()
    view.flags.writeable = False
    return view


class ThresholdCounts:
    """How many values exceed each threshold, and how many reach it. NaN does neither.

    With `room`, the thresholds are pairs, and so many values strictly inside each pair are kept.
    """

    def __init__(self, thresholds: np.ndarray | Sequence[Sequence[float]], room: int = 0) -> None:
        self._thresholds = np.array(thresholds, float).ravel()
        self._counts = np.zeros((2, len(self._thresholds)), np.int64)
        self.exceeding, self.reaching = self._counts.reshape(2, *np.shape(thresholds))
        self._kept = np.empty((len(thresholds) if room else 0, room))
        self._filled = np.zeros(len(self._kept), np.int64)

    def add(self, values: np.ndarray) -> None:
        _add(read_only(values), self._thresholds, self._counts, self._kept, self._filled)

    def kept(self, pair: int) -> np.ndarray:
        return self._kept[pair, : self._filled[pair]]
