"""Any statistics on sequences held in lanes, each by the fastest way that it allows."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from mcsim.engine.lane_paths import PathFinder
from mcsim.engine.lookup import LookupFinder, can_look_up
from mcsim.engine.maxima import MaximaFinder
from mcsim.engine.one_by_one import OneByOneFinder
from mcsim.engine.paths import Maxima
from mcsim.engine.phi import PhiFinder
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.statistics.statistic import Statistic


class Finder(Protocol):
    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        """Fill out[row, start:], which holds zeros, from data[group, section, column, lane].

        Values are before any transform. Places from `stop` on are padding, and may be left.
        """


# It is given its statistics by their rows in the output.
FinderMaker = Callable[[Family, Setting, Mapping[int, Statistic]], Finder]


# A family, and what its statistics know about a sequence.
Assumption = tuple[Family, Setting]


def _way_to_find(statistic: Statistic, family: Family, setting: Setting) -> FinderMaker:
    if statistic.definition.path_in(setting) or not statistic.is_plain_maximum:
        return PathFinder
    if statistic.definition.function:
        return OneByOneFinder
    if statistic.phi:
        return PhiFinder
    return LookupFinder if can_look_up(family, setting) else MaximaFinder


class Evaluator:
    """Holds its own buffers, so each thread needs one.

    `assumed` has, for each family that a statistic names, what is assumed in place of `family`.
    """

    def __init__(
        self,
        family: Family,
        setting: Setting,
        statistics: Sequence[Statistic],
        assumed: Mapping[str, Assumption] | None = None,
    ) -> None:
        self._statistics, self._settings = statistics, []
        groups: dict[tuple[FinderMaker, Family, Setting], dict[int, Statistic]] = defaultdict(dict)
        for row, statistic in enumerate(statistics):
            own_family, own = (assumed or {}).get(statistic.family or "", (family, setting))
            self._settings.append(own)
            groups[_way_to_find(statistic, own_family, own), own_family, own][row] = statistic
        self._finders = [make(f, s, own) for (make, f, s), own in groups.items()]

    def blank(self, count: int) -> Maxima:
        return Maxima.blank(len(self._statistics), count)

    def fill(
        self,
        data: np.ndarray,
        out: Maxima,
        start: int,
        stop: int,
        cancel: threading.Event | None = None,
    ) -> None:
        """As a `Finder`, into what `blank` gave."""
        for finder in self._finders:
            finder(data, out, start, stop, cancel)

    def finished(self, out: Maxima, count: int) -> Maxima:
        result = Maxima(*(each[:, :count] for each in out))
        for row, statistic in enumerate(self._statistics):
            if statistic.definition.transform:
                result.values[row] = statistic.transformed(result.values[row], self._settings[row])
        return result
