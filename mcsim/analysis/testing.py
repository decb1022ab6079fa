"""Test a sequence for one change."""

import math
from dataclasses import dataclass, replace

from mcsim.analysis.results import ChangeTest
from mcsim.analysis.scanning import scan_part
from mcsim.errors import InputError
from mcsim.procedures.noise import Allowance, allowance_of
from mcsim.procedures.p_values import P_VALUES, find_p_value
from mcsim.procedures.p_values.contract import Calibration, Observed
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic

MAX_REPLICATES = 10**8


@dataclass(frozen=True)
class Tester:
    statistic: Statistic
    method: str
    alpha: float
    replicates: int | None
    confidence: float
    resampler: Resampler
    min_size: int = 1

    @property
    def allowance(self) -> Allowance:
        by_method, by_statistic = P_VALUES[self.method].allowance, allowance_of(self.statistic)
        return Allowance(*map(max, by_method, by_statistic))

    def test(self, series: Series, start: int, stop: int) -> ChangeTest:
        scanned = scan_part(series, self.statistic, start, stop, self.min_size)
        scan = scanned.scan
        if math.isnan(scan.statistic):
            raise InputError(
                f"{scan.name} is undefined (NaN) on sections {start + 1} to {stop}; correct it"
            )
        observed = Observed(
            scanned.part,
            scanned.setting,
            self.statistic,
            scan.statistic,
            scanned.flat,
            scanned.infinite,
        )
        how = Calibration(self.alpha, self.replicates, self.resampler, start)
        found = find_p_value(self.method, observed, how)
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
            p_value=found.value,
            p_value_is_bound=found.value == found.floor,
            p_value_method=self.method,
            replicates=found.replicates,
            seed=self.resampler.seed,
            alpha=self.alpha,
            critical_value=found.critical_value,
            reject=found.value <= self.alpha,
            before=before,
            after=after,
            confidence=self.confidence,
            interval=None,
            interval_labels=None,
            warnings=[*scanned.warnings, *found.doubts],
            scan=scan,
        )

    def with_interval(self, series: Series, test: ChangeTest) -> ChangeTest:
        if test.location is None:
            return test
        part, setting = series.part(test.start, test.stop).prepared()
        purpose = f"interval in {test.start + 1} to {test.stop}"
        found = self.resampler.location_interval(
            part, setting, self.confidence, purpose, self.allowance
        )
        if not found:
            return test
        low, high = (test.start + each for each in found)
        low, high = min(low, test.location), max(high, test.location)
        return replace(
            test, interval=(low, high), interval_labels=(series.label(low), series.label(high))
        )
