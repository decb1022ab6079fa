"""Maxima of φ-divergences, which are evaluated only at a shortlist of candidates.

The values come from the family's `phi_divergence`, as a scan's do, so the shortlist changes none.
"""

import math
import threading
import time
from collections.abc import Mapping

import numpy as np

from mcsim.engine.maxima import split_sizes
from mcsim.engine.one_by_one import OneByOneFinder
from mcsim.engine.paths import Maxima, evaluate_paths, maximise
from mcsim.engine.phi_shortlist import Plan, Shortlist, Workspace, shortlist_kernel
from mcsim.engine.request import scratch
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST, Request
from mcsim.formulas.phi import Phi
from mcsim.formulas.phi_powers import Sandwich, sandwich
from mcsim.formulas.setting import Setting, Sides
from mcsim.jit.compile import kernel, unchecked
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.statistics.phis import PhiDefinition
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import TIE

# A shortlist is evaluated when it has about this many cells, while it is still in cache.
_CELLS_AT_ONCE = 2**14
# Quadrature may be slow, and a request to stop must be seen soon.
_STEP_SECONDS = 0.05


def _typical_log_ratio(setting: Setting) -> float:
    """About |log t| at the maximum, under no change. A power of 2, so that settings share fits."""
    statistic, w = 6 + 2 * setting.dimension, setting.size_before[-1] / 6
    return 2.0 ** min(max(round(math.log2(statistic / w) / 2), -5), 2)


@kernel
def _select(
    listed: Shortlist, values: np.ndarray, skip: bool, leaders: np.ndarray, out: Maxima
) -> None:
    """By the rules of `maximise`, for sequences with different numbers of candidates.

    `leaders` is room for the highest rank among each sequence's tied values.
    """
    for owner in range(len(leaders)):
        out.values[owner] = leaders[owner] = -np.inf
        out.locations[owner], out.infinite[owner] = 0, False
    for row, value in enumerate(values):
        owner = listed.owners[row]
        if value == np.inf:
            out.infinite[owner] = True
            values[row] = -np.inf if skip else np.inf
        elif value > LARGEST:
            values[row] = LARGEST
        out.values[owner] = max(out.values[owner], values[row])
    for row, value in enumerate(values):
        owner, rank = listed.owners[row], -np.inf
        if value >= max(out.values[owner], 0.0) * (1 - TIE):
            rank = listed.lrt[row] if out.values[owner] >= LARGEST else 0.0
        values[row], leaders[owner] = rank, max(leaders[owner], rank)
    for row, rank in enumerate(values):
        owner, k = listed.owners[row], listed.ks[row]
        leads = rank >= max(leaders[owner], 0.0) * (1 - TIE)
        if leads and not 0 < out.locations[owner] < k:
            out.locations[owner] = k
        out.values[owner] = max(out.values[owner], 0.0)


class _ShortlistFinder:
    def __init__(
        self,
        family: Family,
        setting: Setting,
        row: int,
        statistic: Statistic,
        phi: Phi,
        bounds: Sandwich,
    ) -> None:
        self._family, self._setting, self._statistic, self._row = family, setting, statistic, row
        self._call = self._kernel = shortlist_kernel(family.formulas)
        self._phi, self._step = phi, 1
        candidates, sizes = statistic.candidates(setting), split_sizes(setting)
        screened, measured = (
            Request(True, False, False, lambdas, setting.constants)
            for lambdas in (bounds.ceiling_lambdas, bounds.lambdas)
        )
        self._plan = Plan(
            candidates[0],
            candidates[-1],
            sizes,
            screened,
            bounds.factor,
            measured,
            bounds.lower,
            bounds.upper,
        )
        rows, columns = len(sizes), family.formulas.columns(setting.width)
        self._space = Workspace(
            lane_array(rows, columns),
            lane_array(1 if family.formulas.exact_sums else rows, columns),
            lane_array(rows, 2, dtype=np.float32),
            lane_array(rows, dtype=np.uint64).ravel(),
            lane_array(rows).ravel(),
            lane_array(rows).ravel(),
            lane_array(),
            lane_array(),
            *scratch(family, setting, measured),
        )
        # Room for every candidate of a group, though pages that are never written cost nothing.
        room = rows * LANES + _CELLS_AT_ONCE // columns
        self._sides = Sides(*np.empty((2, room, columns)), *np.empty((2, room)))
        self._rows = np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64)

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        while len(part := data[: self._step]):
            check_cancelled(cancel)
            began = time.monotonic()
            listed = Shortlist(self._sides, *self._rows, np.empty(len(part) * LANES))
            groups, rows = self._call(part, self._plan, self._space, listed)
            self._call, count = unchecked(self._kernel), groups * LANES  # the types stay the same
            found = Maxima(*(each[self._row, start : start + count] for each in out))
            skip = self._statistic.boundary == "skip"
            _select(listed, self._values(listed, rows), skip, np.empty(count), found)
            # A floor that was not reached is no floor: a value was infinite by a rounding, say.
            for i in np.flatnonzero(found.values < listed.floors[:count]).tolist():
                self._redo(part[i // LANES, ..., i % LANES], found, i)
            data, start = data[groups:], start + count
            if time.monotonic() - began < _STEP_SECONDS:
                self._step = max(self._step, 4 * groups)

    def _values(self, listed: Shortlist, rows: int) -> np.ndarray:
        sides, lrt = Sides(*(each[:rows] for each in listed.sides)), listed.lrt[:rows]
        return self._family.phi_statistic(self._phi, sides, self._setting, lrt)

    def _redo(self, sequence: np.ndarray, found: Maxima, place: int) -> None:
        paths = evaluate_paths(self._family, self._setting, self._statistic, sequence[None].copy())
        for array, values in zip(
            found, maximise(self._statistic, self._setting, *paths), strict=True
        ):
            array[place] = values[0]


class PhiFinder:
    """It has its own workspace: one for each thread."""

    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        self._finders: list[_ShortlistFinder | OneByOneFinder] = []
        for row, statistic in statistics.items():
            assert isinstance(statistic.code, PhiDefinition)
            phi = statistic.code.phi
            if bounds := sandwich(phi, _typical_log_ratio(setting)):
                self._finders.append(_ShortlistFinder(family, setting, row, statistic, phi, bounds))
            else:
                self._finders.append(OneByOneFinder(family, setting, {row: statistic}))

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        for finder in self._finders:
            finder(data, out, start, stop, cancel)
