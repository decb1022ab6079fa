"""A statistic along one observed sequence."""

from dataclasses import dataclass

import numpy as np

from mcsim.analysis.results import Scan
from mcsim.engine.paths import evaluate_paths, maximise
from mcsim.formulas.setting import Setting
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic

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
    setting = statistic.fitted_to(setting, min_size)
    candidates = statistic.candidates(setting)
    statistic.check(part.family, setting)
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
    flat = built_in and best < _ROUNDING
    place = start + int(location) if location and not flat else None
    scan = Scan(
        statistic.description,
        float(statistic.transformed(best, setting)),
        place,
        series.label(place),
        np.arange(start + candidates.start, start + candidates.start + len(path)),
        statistic.transformed(path, setting),
    )
    return Scanned(scan, part, setting, flat, bool(infinite), warnings)
