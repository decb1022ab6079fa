"""From a condition and a study's records to what computes their replicates."""

import threading
from collections.abc import Sequence

import numpy as np

from mcsim.config.assumptions import assumed
from mcsim.config.condition import Condition
from mcsim.engine.paths import Maxima
from mcsim.engine.simulator import Simulator
from mcsim.families import get_family
from mcsim.statistics.statistic import Statistic
from mcsim.study.procedures import Procedures


def make_simulator(
    condition: Condition, records: Sequence[Statistic]
) -> "Simulator | _WithDecisions":
    if any(each.decision for each in records):
        return _WithDecisions(condition, records)
    family, slow = get_family(condition.family), condition.generator is not None
    others = {each.family: assumed(condition, each) for each in records if each.family}
    return Simulator(
        family,
        condition.setting(),
        records,
        condition.sampler(),
        slow_sampler=slow,
        assumed=others,
    )


class _WithDecisions:
    def __init__(self, condition: Condition, records: Sequence[Statistic]) -> None:
        self._count = len(records)
        self._bare = [row for row, each in enumerate(records) if not each.decision]
        self._simulator = make_simulator(condition, [records[row] for row in self._bare])
        self._procedures = Procedures(
            condition, {row: each for row, each in enumerate(records) if each.decision}
        )

    def run(
        self, key: np.ndarray, start: int, stop: int, cancel: threading.Event | None = None
    ) -> Maxima:
        shape = (self._count, stop - start)
        result = Maxima(np.empty(shape), np.zeros(shape, np.int32), np.zeros(shape, bool))
        if self._bare:
            found = self._simulator.run(key, start, stop, cancel)
            for whole, part in zip(result, found, strict=True):
                whole[self._bare] = part
        self._procedures.fill(key, start, result.values, cancel)
        return result
