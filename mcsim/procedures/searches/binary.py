"""Binary segmentation."""

import contextlib
import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcsim.engine.paths import evaluate_paths
from mcsim.errors import NoCandidateError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.p_values import P_VALUES
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic

# By how much twice the log likelihood must prefer a place beyond the trim: χ²₁ at 0.05.
_CLEARLY_BETTER = 3.84


class Split(NamedTuple):
    """A change that a test found, with the evidence for it."""

    p_value: float
    statistic: float
    location: int


def check_binary(family: Family, setting: Setting, statistic: Statistic, method: str) -> None:
    statistic.check(family, setting)
    P_VALUES[method].check(family, setting, statistic)


def beyond_the_trim(
    family: Family, setting: Setting, statistic: Statistic, data: np.ndarray, location: int
) -> int:
    """Where to split data[section, column], given the location of a significant maximum.

    A change that the trim hides raises the statistic at the nearest candidates. A maximum there
    is no change of its own, so it gives way to a clearly likelier place between it and the end.
    """
    candidates = statistic.candidates(setting)
    length = setting.length
    edge = min(candidates.start, length - candidates[-1])
    if (
        not statistic.trim
        or candidates == setting.splits
        or 2 * edge < location < length - 2 * edge
    ):
        return location
    lrt = Statistic.of(STATISTICS["lrt"], trim=0, alternative=statistic.alternative)
    path = np.nan_to_num(evaluate_paths(family, setting, lrt, data[None])[0][0], posinf=np.inf)
    ks = np.array(setting.splits)
    hidden = ks < candidates.start if 2 * location < length else ks >= candidates.stop
    rivals = np.where(hidden, path, -np.inf)
    is_better = rivals.max() > path[location - ks[0]] + _CLEARLY_BETTER
    return int(ks[rivals.argmax()]) if is_better else location


def binary_search(
    length: int, test: Callable[[int, int], Split | None], max_changes: int | None
) -> tuple[dict[tuple[int, int], int], bool]:
    """Where each stretch was split, and whether `max_changes` left a significant change out.

    The strongest evidence is acted on first, so `max_changes` keeps the clearest changes.
    """
    waiting: list[tuple[float, float, int, int, int]] = []

    def examine(start: int, stop: int) -> None:
        if split := test(start, stop):
            heapq.heappush(waiting, (split.p_value, -split.statistic, start, stop, split.location))

    examine(0, length)
    splits: dict[tuple[int, int], int] = {}
    while waiting and len(splits) != max_changes:
        start, stop, location = heapq.heappop(waiting)[2:]
        splits[start, stop] = location
        for side in [(start, location), (location, stop)]:
            with contextlib.suppress(NoCandidateError):
                examine(*side)
    return splits, bool(waiting)
