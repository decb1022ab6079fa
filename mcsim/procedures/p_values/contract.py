"""What a p-value is given, and what it gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.procedures.noise import Allowance
from mcsim.procedures.resamples import Batch, Resamples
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
    start: int  # the sections before this stretch, which has random streams of its own


class PValue(NamedTuple):
    value: float
    critical_value: float
    floor: float  # the least value that the method can give
    replicates: int | None = None
    doubts: Sequence[str] = ()


class Method(NamedTuple):
    """A way to a p-value: by a formula, or by counting the resamples that are as extreme."""

    formula: Callable[[Observed, Calibration], PValue] | None = None
    resamples: Callable[[Batch], Resamples] | None = None
    # Refuses, before any work, a design or a statistic for which it has no meaning.
    check: Callable[[Family, Setting, Statistic], None] = lambda *_: None
    given_total: bool = False  # the formula depends on the data's total, besides the statistic
    allowance: Allowance = Allowance()
