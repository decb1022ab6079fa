"""Simulation for a user's own design: the null law of the statistic, and the bootstrap."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcsim.engine.maxima import workspace_bytes
from mcsim.engine.paths import evaluate_paths
from mcsim.engine.simulator import Simulator
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.parallel import Progress, count_jobs, in_threads
from mcsim.procedures.series import Series
from mcsim.sampling import Sampler
from mcsim.sampling.streams import stream_key
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic

MAX_SIMULATED_BYTES = 2**31
_BLOCK_CELLS = 2**22
_BOOTSTRAP_REPLICATES = 999


@dataclass(frozen=True)
class Resampler:
    seed: int
    jobs: int | None
    progress: Progress

    def maxima(
        self,
        family: Family,
        setting: Setting,
        statistics: Sequence[Statistic],
        sampler: Sampler,
        purpose: str,
        replicates: int,
    ) -> np.ndarray:
        """A row for each statistic, with the replicates in no particular order."""
        key, local = stream_key(self.seed, purpose), threading.local()
        size = max(_BLOCK_CELLS // (setting.length * setting.width * LANES), 1) * LANES
        spans = [
            range(start, min(start + size, replicates)) for start in range(0, replicates, size)
        ]

        def work(span: range, cancel: threading.Event) -> np.ndarray:
            if not hasattr(local, "simulator"):
                local.simulator = Simulator(family, setting, statistics, sampler)
            return local.simulator.run(key, span.start, span.stop, cancel).values

        self.progress.begin(f"Simulating for the {purpose}", replicates)
        found = []
        for span, values in in_threads(
            work, spans, count_jobs(self.jobs, workspace_bytes(family, setting))
        ):
            found.append(values)
            self.progress.advance(len(span))
        return np.hstack(found)

    def location_interval(
        self, series: Series, setting: Setting, confidence: float, purpose: str
    ) -> tuple[int, int] | None:
        """The span of the k whose likelihood ratio is within a margin of the largest.

        The margin is a quantile of how far the true k falls short of the largest in sequences
        drawn from the fitted model. Unlike percentiles of the estimate, it follows this sample's
        own likelihood.
        """
        if not can_simulate(series.family, setting):
            return None
        # The change may lie where the test does not look.
        lrt = Statistic.of(STATISTICS["lrt"], trim=0)
        path = evaluate_paths(series.family, setting, lrt, series.data[None])[0][0]
        if np.isnan(path).all():
            return None
        candidates = lrt.candidates(setting)
        fitted_at = candidates[int(np.nanargmax(path))]
        if np.nanmax(path) == math.inf:
            return fitted_at, fitted_at
        sampler = series.family.sampler(series.family.fit(series.data, series.known, fitted_at))
        both = [lrt, replace(lrt, only_at=fitted_at)]
        best, at_truth = self.maxima(
            series.family, setting, both, sampler, purpose, _BOOTSTRAP_REPLICATES
        )
        rank = min(
            math.ceil(confidence * (_BOOTSTRAP_REPLICATES + 1) - 1e-9), _BOOTSTRAP_REPLICATES
        )
        margin = np.sort(best - at_truth)[rank - 1]
        inside = np.flatnonzero(path >= lrt.just_below(np.nanmax(path) - margin))
        return candidates[inside[0]], candidates[inside[-1]]


def can_simulate(family: Family, setting: Setting) -> bool:
    return workspace_bytes(family, setting) <= MAX_SIMULATED_BYTES
