"""A study's whole procedures, applied to its replicates by the code that tests a user's data."""

import threading
from collections.abc import Mapping

import numpy as np

from mcsim.config.assumptions import assumed, told
from mcsim.config.condition import Condition
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.procedures.decisions import Decider, replicate_seed
from mcsim.procedures.searches.replicates import Searcher, hausdorff, search_seed
from mcsim.statistics.procedure import CHANGES, Decision
from mcsim.statistics.statistic import Statistic

# Cells drawn at a time. Procedures share work among the replicates that they are given together.
_BATCH_CELLS = 2**20


class ProcedureRunner:
    """One statistic's procedure at several levels. Each thread needs its own."""

    def __init__(
        self, condition: Condition, statistic: Statistic, rows: Mapping[int, Decision]
    ) -> None:
        assert statistic.procedure
        method, resamples, search = statistic.procedure
        family, setting = assumed(condition, statistic)
        self._condition, self._rows = condition, rows
        self._alphas = sorted({each.alpha for each in rows.values()})
        bare = statistic.bare
        design = (family, bare.fitted_to(setting), told(condition, statistic), bare)
        how = (method, resamples, self._alphas)
        self._way = Searcher(*design, search, *how) if search else Decider(*design, *how)

    def fill(
        self,
        data: np.ndarray,
        key: np.ndarray,
        first: int,
        out: np.ndarray,
        cancel: threading.Event | None,
    ) -> None:
        """Its rows of out[row, replicate], for the replicates in `data`, numbered from `first`."""
        which = (data, key, first, out.shape[1], cancel)
        if isinstance(self._way, Decider):
            rejected = self._way.decide(*which)
            for row, (alpha, _) in self._rows.items():
                out[row] = rejected[self._alphas.index(alpha)]
            return
        found, true, length = self._way.find(*which), self._condition.locations, len(data[0])
        for row, (alpha, outcome) in self._rows.items():
            own = found[self._alphas.index(alpha)]
            if outcome == CHANGES:
                out[row] = [len(each) for each in own]
            else:
                out[row] = np.nan if true is None else [hausdorff(e, true, length) for e in own]


class Procedures:
    """The decisions among a task's records, by their rows in its output."""

    def __init__(self, condition: Condition, records: Mapping[int, Statistic]) -> None:
        rows: dict[Statistic, dict[int, Decision]] = {}
        for row, record in records.items():
            assert record.decision
            rows.setdefault(record.recording(None), {})[row] = record.decision
        self._runners = [ProcedureRunner(condition, *each) for each in rows.items()]
        self._sampler = condition.sampler()
        groups = max(_BATCH_CELLS // (condition.length * condition.width * LANES), 1)
        self._data = lane_array(groups, condition.length, condition.width)

    def fill(
        self, key: np.ndarray, start: int, out: np.ndarray, cancel: threading.Event | None
    ) -> None:
        """The replicates are drawn again, which costs little beside resampling them."""
        step = len(self._data) * LANES
        for done in range(0, out.shape[1], step):
            part = out[:, done : done + step]
            data = self._data[: -(-part.shape[1] // LANES)]
            self._sampler(key, start + done, data)
            for runner in self._runners:
                runner.fill(data, key, start + done, part, cancel)


def seeds_of(
    condition: Condition, statistic: Statistic, seed: int, replicates: np.ndarray
) -> list[int]:
    """With which `change_test` or `segment` draws these replicates' resamples."""
    assert statistic.procedure
    method, resamples, search = statistic.procedure
    key = condition.key(seed)
    if search:
        return [search_seed(key, r, search, method, resamples) for r in replicates.tolist()]
    return [replicate_seed(key, r) for r in replicates.tolist()]
