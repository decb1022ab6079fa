"""Resamples of observed sequences, and a statistic's values on them."""

import threading
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcsim.engine.evaluator import Evaluator
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.parameters import Values
from mcsim.sampling.streams import stream_key
from mcsim.statistics.statistic import Statistic

# Seeds that differ only in this many low bits have keys that are found without hashing.
SEED_BITS = 40
# Cells drawn at a time: few enough to stay in cache, many enough that Python's share is small.
_BATCH_CELLS = 2**19
_ROUNDING = 1e-20


def stream_name(start: int, stop: int) -> str:
    return f"p-value of {start + 1} to {stop}"


def has_equal_sizes(setting: Setting) -> bool:
    """Leaving aside the sections with no trials or exposure."""
    return bool(((setting.sizes == 0) | (setting.sizes == setting.sizes.max())).all())


@dataclass(frozen=True, eq=False)
class Batch:
    """Sequences of one design, each to be tested by itself: a user's one, or a study's many."""

    family: Family
    setting: Setting
    known: Values
    statistic: Statistic
    data: np.ndarray  # [sequence, section, column]
    seed: int
    offsets: np.ndarray  # sequence i has the seed `seed` + offsets[i]
    starts: np.ndarray  # the sections before it, if it is a stretch of a longer one

    def key(self, seed: int, start: int) -> np.ndarray:
        return stream_key(seed, stream_name(start, start + self.setting.length))

    def keys(self) -> np.ndarray:
        """A Philox key for each sequence."""
        high, low = divmod(self.seed, 2**SEED_BITS)
        starts, places = np.unique(self.starts, return_inverse=True)
        keys = np.array([self.key(high, start) for start in starts.tolist()])[places]
        keys[:, 1] ^= (low + self.offsets).astype(np.uint64)
        return keys


class Resamples(Protocol):
    def draw(self, owners: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> np.ndarray | None:
        """Fill out[g, section, column, lane] with resample firsts[g] + lane of sequence owners[g].

        The groups of one sequence are adjacent and in order. Several threads may draw at once.
        What is returned, by [g, lane], multiplies the statistic before it meets the observed one.
        A short cut, where there is one, is a method like `Permutations.compare`.
        """


class ResampleEvaluator:
    """Holds its own buffers, so each thread needs one."""

    def __init__(self, family: Family, setting: Setting, statistic: Statistic) -> None:
        self._evaluator = Evaluator(family, setting, [statistic])
        self._built_in = statistic.definition.function is None
        groups = max(_BATCH_CELLS // (setting.length * setting.width * LANES), 1)
        self._data = lane_array(groups, setting.length, setting.width)

    def observed(
        self, data: np.ndarray, cancel: threading.Event | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its values on data[sequence, section, column], and where nothing speaks for a change."""
        count, batch = len(data), len(self._data) * LANES
        found = self._evaluator.blank(count)
        for start in range(0, count, batch):
            room = self._data[: -(-(count - start) // LANES)]
            numbers = np.minimum(start + np.arange(len(room) * LANES), count - 1)
            room[:] = np.moveaxis(data[numbers.reshape(-1, LANES)], 1, -1)
            self._evaluator.fill(room, found, start, count, cancel)
        flat = self._built_in & (found.values[0, :count] < _ROUNDING)
        return self._evaluator.finished(found, count).values[0], flat

    def exceed(
        self,
        resamples: Resamples,
        owners: np.ndarray,
        firsts: np.ndarray,
        bars: np.ndarray,
        cancel: threading.Event | None = None,
    ) -> np.ndarray:
        """Whether `values` pass their owners' bars, which lie just below the observed values."""
        check_cancelled(cancel)
        signs = resamples.compare(owners, firsts) if hasattr(resamples, "compare") else None
        if signs is None:
            return self.values(resamples, owners, firsts, cancel) > bars[owners, None]
        hits, close = signs > 0, np.unique(np.flatnonzero(signs == 0) // LANES)
        values = self.values(resamples, owners[close], firsts[close], cancel)
        hits[close] = values > bars[owners[close], None]
        return hits

    def values(
        self,
        resamples: Resamples,
        owners: np.ndarray,
        firsts: np.ndarray,
        cancel: threading.Event | None = None,
    ) -> np.ndarray:
        """By [g, lane], for the groups that `Resamples.draw` describes."""
        count, batch = len(owners) * LANES, len(self._data)
        found, factors = self._evaluator.blank(count), np.ones((len(owners), LANES))
        for group in range(0, len(owners), batch):
            check_cancelled(cancel)
            data, part = self._data[: len(owners) - group], np.s_[group : group + batch]
            if (drawn := resamples.draw(owners[part], firsts[part], data)) is not None:
                factors[part] = drawn
            self._evaluator.fill(data, found, group * LANES, count, cancel)
        found.values[0] *= factors.ravel()
        return self._evaluator.finished(found, count).values.reshape(-1, LANES)
