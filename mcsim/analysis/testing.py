"""Scan a sequence, and test it for one change."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcsim.analysis.diagnostics import asymptotic_doubts
from mcsim.analysis.resampling import Resampler, can_simulate
from mcsim.analysis.results import ChangeTest, Scan
from mcsim.analysis.series import Series
from mcsim.engine.paths import evaluate_paths, maximise
from mcsim.errors import InputError, OptionError
from mcsim.exact.designs import SMALLEST_P, OutOfReachError, conditional_p_value
from mcsim.families.base import Setting
from mcsim.limits import Estrella
from mcsim.statistics.statistic import Statistic
from mcsim.values import as_written

P_VALUES = ("simulated", "exact", "asymptotic", "estrella")
MAX_REPLICATES = 10**8
_SMALLEST_FLOAT = 1e-300
# Equal rates over fractional exposures leave a statistic of about this size.
_ROUNDING = 1e-20


@dataclass(frozen=True)
class Scanned:
    scan: Scan
    part: Series
    setting: Setting
    flat: bool  # nothing speaks for a change anywhere
    infinite: bool
    warnings: list[str]


def scan_part(
    series: Series, statistic: Statistic, start: int, stop: int, min_size: int = 1
) -> Scanned:
    part, setting = series.part(start, stop).prepared(min_size)
    candidates = statistic.candidates(setting)
    if statistic.phi:
        part.family.check_phi(setting)
    raw, lrt = evaluate_paths(part.family, setting, statistic, part.data[None])
    (best,), (location,), (infinite,) = maximise(statistic, setting, raw, lrt)
    warnings, built_in = [], statistic.definition.function is None
    if built_in and np.isnan(raw).any() and np.ptp(part.data, axis=0).any():
        warnings.append(
            "splits at which one side has no variation (ties, or all zeros) were skipped"
        )
    path = raw[0] if raw.ndim == 2 else np.empty(0)
    if statistic.boundary == "skip":
        path[path == np.inf] = np.nan
    place = start + int(location) if location else None
    scan = Scan(
        statistic.description,
        float(statistic.transformed(best, setting)),
        place,
        series.label(place),
        np.arange(start + candidates.start, start + candidates.start + len(path)),
        statistic.transformed(path, setting),
    )
    return Scanned(scan, part, setting, built_in and best < _ROUNDING, bool(infinite), warnings)


@dataclass(frozen=True)
class Tester:
    statistic: Statistic
    method: str
    alpha: float
    replicates: int | None
    confidence: float
    resampler: Resampler
    min_size: int = 1

    def test(self, series: Series, start: int, stop: int) -> ChangeTest:
        scanned = scan_part(series, self.statistic, start, stop, self.min_size)
        scan, warnings, replicates = scanned.scan, scanned.warnings, None
        if math.isnan(scan.statistic):
            raise InputError(
                f"{scan.name} is undefined (NaN) on sections {start + 1} to {stop}; correct it"
            )
        if self.method == "simulated":
            replicates = self._replicates(scanned.setting)
            p_value, critical = self._simulated(
                scanned, replicates, f"p-value of {start + 1} to {stop}"
            )
            floor = 1 / (replicates + 1)
        elif self.method == "exact":
            (p_value, critical), floor = self._exact(scanned), SMALLEST_P
        else:
            (p_value, critical), floor = self._asymptotic(scanned), _SMALLEST_FLOAT
        p_value = 1.0 if scanned.flat else max(p_value, floor)
        location = None if scanned.flat else scan.location
        sides = [(start, location), (location, stop)] if location else []
        before, after = [series.part(*side).estimate() for side in sides] or (None, None)
        return ChangeTest(
            family=series.family.name,
            name=scan.name,
            start=start,
            stop=stop,
            statistic=scan.statistic,
            location=location,
            label=series.label(location),
            p_value=p_value,
            p_value_is_bound=p_value == floor,
            p_value_method=self.method,
            replicates=replicates,
            seed=self.resampler.seed,
            alpha=self.alpha,
            critical_value=critical,
            reject=p_value <= self.alpha,
            before=before,
            after=after,
            confidence=self.confidence,
            interval=None,
            interval_labels=None,
            warnings=warnings,
            scan=scan,
        )

    def with_interval(self, series: Series, test: ChangeTest) -> ChangeTest:
        if test.location is None:
            return test
        part, setting = series.part(test.start, test.stop).prepared()
        purpose = f"interval in {test.start + 1} to {test.stop}"
        if not (found := self.resampler.location_interval(part, setting, self.confidence, purpose)):
            return test
        low, high = (test.start + each for each in found)
        low, high = min(low, test.location), max(high, test.location)
        return replace(
            test, interval=(low, high), interval_labels=(series.label(low), series.label(high))
        )

    def _replicates(self, setting: Setting) -> int:
        """By default enough for 20 beyond the critical value, and fewer for a long sequence."""
        usual = 9999 if setting.length <= 10_000 else 999
        count = self.replicates or max(usual, min(math.ceil(20 / self.alpha) - 1, 10**6 - 1))
        if (count + 1) * as_written(self.alpha) < 1:
            raise OptionError(
                "replicates",
                f"with {count:,} no p-value can reach alpha {self.alpha:g}; "
                f"use at least {math.ceil(1 / self.alpha) - 1:,}",
            )
        return count

    def _simulated(self, scanned: Scanned, replicates: int, purpose: str) -> tuple[float, float]:
        part, setting, statistic = scanned.part, scanned.setting, self.statistic
        if not can_simulate(part.family, setting):
            raise OptionError(
                "p_value", f"{setting.length:,} sections are too many to simulate; use asymptotic"
            )
        sampler = part.family.null_sampler(part.data, part.known)
        (values,) = self.resampler.maxima(
            part.family, setting, [statistic], sampler, purpose, replicates
        )
        values = np.sort(np.fmax(values, -np.inf))
        as_large = np.count_nonzero(values > statistic.just_below(scanned.scan.statistic))
        critical = values[-math.floor((replicates + 1) * as_written(self.alpha))]
        return (1 + int(as_large)) / (1 + replicates), float(critical)

    def _exact(self, scanned: Scanned) -> tuple[float, float]:
        part, observed = scanned.part, scanned.scan.statistic
        try:
            return conditional_p_value(
                part.family,
                scanned.setting,
                self.statistic,
                part.data,
                part.known,
                observed,
                self.alpha,
            )
        except OutOfReachError as error:
            raise OptionError("p_value", f"{error}; use simulated") from None

    def _asymptotic(self, scanned: Scanned) -> tuple[float, float]:
        statistic, setting = self.statistic, scanned.setting
        if (law := statistic.limit_law(setting.dimension)) is None:
            raise OptionError("p_value", f"{statistic.description} has no limit law; use simulated")
        if self.method == "estrella":
            if statistic.limit != "trimmed_bessel":
                raise OptionError(
                    "p_value", "estrella is for the trimmed statistics; use asymptotic"
                )
            law = Estrella(setting.dimension, statistic.trim or 0)
        if not scanned.flat:
            candidates = statistic.candidates(setting)
            scanned.warnings.extend(
                asymptotic_doubts(scanned.part, setting, candidates, scanned.infinite)
            )
        return law.sf(scanned.scan.statistic), law.isf(self.alpha)
