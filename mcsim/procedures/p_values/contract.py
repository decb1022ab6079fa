"""What a p-value is given, and what it gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from mcsim.formulas.setting import Setting
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic


class Observed(NamedTuple):
    series: Series
    setting: Setting
    statistic: Statistic
    value: float
    flat: bool  # nothing speaks for a change anywhere
    infinite: bool  # at some candidate


class Calibration(NamedTuple):
    alpha: float
    replicates: int | None
    resampler: Resampler
    purpose: str  # names the random stream


class PValue(NamedTuple):
    value: float
    critical_value: float
    floor: float  # the least value that the method can give
    replicates: int | None = None
    doubts: Sequence[str] = ()


Method = Callable[[Observed, Calibration], PValue]
