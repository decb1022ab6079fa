"""Size-adjusted power as a function of the length, found only as precisely as is needed."""

import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsim.config.assumptions import assumed
from mcsim.config.condition import Condition
from mcsim.engine.maxima import workspace_bytes
from mcsim.errors import OptionError
from mcsim.exact.designs import OutOfReachError
from mcsim.jit.lanes import LANES
from mcsim.parallel import count_jobs, in_threads
from mcsim.planning.request import MAX_REPLICATES, Design, Request
from mcsim.study.simulators import make_simulator
from mcsim.summary.exact_rows import exact_power
from mcsim.summary.power import Z95
from mcsim.summary.samples import power_bounds, sample_power

# Unless the config says otherwise: replicates at α = 0.05, and the values drawn for one condition.
_USUAL_REPLICATES, _MOST_CELLS = 20_000, 5 * 10**7
# A first look has at least so many replicates; and so many values, as fewer would save no time.
_FIRST_LOOK, _FIRST_CELLS, _GROWTH = 24, 5000, 4
# A length is left early only on bounds that are far surer than the 95% interval.
_EARLY_RISK = 1e-3
_CELLS_WORTH_THREADS = 5 * 10**6


@dataclass(frozen=True)
class Point:
    condition: Condition
    columns: dict[str, float]  # as in a summary
    replicates: int | None  # None if it is exact
    is_clear: bool  # whether it is beyond doubt on which side of the target the power lies
    is_full: bool  # whether no more replicates are to be had

    @property
    def power(self) -> float:
        return self.columns["adjusted_power"]

    @property
    def low(self) -> float:
        return self.columns["adjusted_power_low"]

    @property
    def high(self) -> float:
        return self.columns["adjusted_power_high"]

    @property
    def ceiling(self) -> float:
        """Ties cut teeth into adjusted power; randomized power runs smoothly above them."""
        randomized = self.columns["randomized_power"] + Z95 * self.columns["randomized_power_se"]
        return min(max(self.high, randomized), 1)


class Curve:
    """Of one design at one α. Its replicates are those of a study with the same seed."""

    def __init__(
        self, request: Request, design: Design, alpha: float, jobs: int, tick: Callable[[], None]
    ) -> None:
        self.request, self.design, self.alpha = request, design, alpha
        self._jobs, self._tick = jobs, tick
        self.points: dict[int, Point] = {}
        self.misfits: dict[int, OptionError] = {}  # lengths at which there is no such design
        self.is_exact = False  # whether the exact law settles what simulation leaves in doubt

    def replicates(self, length: int) -> int:
        """For a length whose power is near the target."""
        request, power = self.request, self.request.power
        scale = max(0.05 / self.alpha, 0.01 / (1 - power), 1)
        fewest = round(20 / min(self.alpha, 1 - power))
        if request.replicates and (se := request.study.target_se):
            wanted = math.ceil(2 * power * (1 - power) * scale / se**2)
            return min(max(wanted, fewest), request.replicates)
        cells = length * self.design.example.width
        affordable = min(round(_USUAL_REPLICATES * scale), _MOST_CELLS // cells)
        return request.replicates or min(max(affordable, fewest), MAX_REPLICATES)

    def step(self, length: int) -> int:
        """Lengths closer than this differ in power by less than about a standard error."""
        if self.is_exact:
            return 1
        worth = self.replicates(length) * min(self.alpha / 0.05, 1)
        return max(int(1.4 * length / math.sqrt(worth)), 1)

    def at(self, length: int, share: float = 0.0) -> Point | None:
        """With at least this share of the full replicates. None if the design does not fit."""
        if length in self.misfits or not 2 <= length <= self.request.max_length:
            return None
        point, least = self.points.get(length), int(share * self.replicates(length))
        if point is None or not (point.is_full or (point.replicates or 0) >= least):
            try:
                condition = point.condition if point else self.design.at(length)
            except OptionError as error:
                self.misfits[length] = error
                return None
            point = self._simulated(condition, least)
        if self.is_exact and point.replicates and (share == 1 or not point.is_clear):
            point = self._exact(point)
        self.points[length] = point
        return point

    def _exact(self, simulated: Point) -> Point:
        condition = simulated.condition
        try:
            columns = exact_power(condition, self.design.statistic, self.alpha)
        except OutOfReachError as error:
            if self.request.method == "exact":
                raise OutOfReachError(f"method exact: {error}; use --method simulate") from None
            return simulated
        self._tick()
        return Point(condition, columns, None, is_clear=True, is_full=True)

    def _simulated(self, condition: Condition, least: int) -> Point:
        request, full = self.request, self.replicates(condition.length)
        draws = [_Draws(each, self, self._jobs) for each in (condition.null, condition)]
        count = full
        while count // _GROWTH >= max(least, _FIRST_LOOK, _FIRST_CELLS // condition.length):
            count //= _GROWTH
        while True:
            null, change = (each.first(count) for each in draws)
            low, high = power_bounds(null, change, self.alpha, _EARLY_RISK)
            is_clear = not low < request.power <= high
            if count >= full or is_clear:
                columns = sample_power(null, change, self.alpha)
                is_full = count >= full and self._is_precise(columns, count)
                if is_full or (is_clear and least < full):
                    self._tick()
                    return Point(condition, columns, count, is_clear, is_full)
            if count >= full:
                count = min(2 * count, request.study.replicates)
            else:
                count = full if count * _GROWTH * 2 > full else count * _GROWTH

    def _is_precise(self, columns: dict[str, float], count: int) -> bool:
        study = self.request.study
        wanted = study.target_se or math.inf
        return columns["adjusted_power_se"] <= wanted or count >= study.replicates


class _Draws:
    """The statistic's values under one condition, of which more can be asked."""

    def __init__(self, condition: Condition, curve: Curve, jobs: int) -> None:
        self._condition, self._statistics = condition, [curve.design.statistic]
        self._key, self._values = condition.key(curve.request.study.seed), np.empty(0)
        self._jobs = count_jobs(jobs, workspace_bytes(*assumed(condition, self._statistics[0])))
        self._simulators = [make_simulator(condition, self._statistics)]

    def first(self, count: int) -> np.ndarray:
        """Sorted."""
        condition, start = self._condition, len(self._values)
        cells = (count - start) * condition.length * condition.width
        threads = min(self._jobs, cells // _CELLS_WORTH_THREADS + 1, (count - start) // LANES + 1)
        while len(self._simulators) < threads:
            self._simulators.append(make_simulator(condition, self._statistics))
        spans = list(itertools.pairwise(np.linspace(start, count, threads + 1, dtype=int).tolist()))

        def draw(part: int, cancel: threading.Event | None = None) -> np.ndarray:
            return self._simulators[part].run(self._key, *spans[part], cancel).values[0]

        parts = (
            [values for _, values in in_threads(draw, range(threads), threads)]
            if threads > 1
            else [draw(0)]
        )
        self._values = np.sort(np.fmax(np.concatenate([self._values, *parts]), -np.inf))
        return self._values
