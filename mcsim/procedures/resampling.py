"""Simulation for a user's own design: the null law of the statistic, and the bootstrap."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcsim.engine.maxima import workspace_bytes
from mcsim.engine.paths import evaluate_paths
from mcsim.engine.simulator import Simulator
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.parallel import Progress, count_jobs, in_threads
from mcsim.procedures.noise import Allowance, measure_noise
from mcsim.procedures.resamples import Batch, ResampleEvaluator, Resamples, stream_name
from mcsim.procedures.series import Series
from mcsim.sampling import Sampler
from mcsim.sampling.streams import stream_key
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic

MAX_SIMULATED_BYTES = 2**31
_BLOCK_CELLS = 2**22
_BOOTSTRAP_REPLICATES = 999

_Work = Callable[[range, threading.Event], np.ndarray]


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
        key = stream_key(self.seed, purpose)

        def start() -> _Work:
            simulator = Simulator(family, setting, statistics, sampler)
            return lambda span, cancel: simulator.run(key, span.start, span.stop, cancel).values

        return self._in_blocks(family, setting, start, purpose, replicates)

    def resampled(self, batch: Batch, resamples: Resamples, count: int) -> np.ndarray:
        """The statistic on resamples of the first sequence, in no particular order."""
        family, setting = batch.family, batch.setting

        def start() -> _Work:
            evaluator = ResampleEvaluator(family, setting, batch.statistic)

            def work(span: range, cancel: threading.Event) -> np.ndarray:
                firsts = np.array(span[::LANES], np.int64)
                values = evaluator.values(resamples, np.zeros_like(firsts), firsts, cancel)
                return values.ravel()[: len(span)]

            return work

        purpose = stream_name(batch.starts[0], batch.starts[0] + setting.length)
        return self._in_blocks(family, setting, start, purpose, count)

    def _in_blocks(
        self, family: Family, setting: Setting, start: Callable[[], _Work], purpose: str, count: int
    ) -> np.ndarray:
        """Each thread calls `start` once, for work that has buffers of its own."""
        local = threading.local()
        size = max(_BLOCK_CELLS // (setting.length * setting.width * LANES), 1) * LANES
        spans = [range(first, min(first + size, count)) for first in range(0, count, size)]

        def work(span: range, cancel: threading.Event) -> np.ndarray:
            if not hasattr(local, "work"):
                local.work = start()
            return local.work(span, cancel)

        self.progress.begin(f"Simulating for the {purpose}", count)
        found = []
        for span, values in in_threads(
            work, spans, count_jobs(self.jobs, workspace_bytes(family, setting))
        ):
            found.append(values)
            self.progress.advance(len(span))
        return np.hstack(found)

    def location_interval(
        self,
        series: Series,
        setting: Setting,
        confidence: float,
        purpose: str,
        allowance: Allowance,
    ) -> tuple[int, int] | None:
        """The span of the k whose likelihood ratio is within a margin of the largest.

        The margin is a quantile of how far the true k falls short of the largest in sequences
        drawn from the fitted model. Unlike percentiles of the estimate, it follows this sample's
        own likelihood. It is widened by as much as the noise, where it is allowed to differ from
        the family's, inflates that likelihood.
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
        if any(allowance):
            # After a large change the fitted model's margin is 0, which no factor would widen.
            limiting = -2 * math.log(1 - math.sqrt(confidence))
            margin = max(margin, limiting) * measure_noise(series, [fitted_at]).inflation(allowance)
        inside = np.flatnonzero(path >= lrt.just_below(np.nanmax(path) - margin))
        return candidates[inside[0]], candidates[inside[-1]]


def can_simulate(family: Family, setting: Setting) -> bool:
    return workspace_bytes(family, setting) <= MAX_SIMULATED_BYTES
