"""The limit laws of the statistics, with `cdf`, `sf`, `ppf` and `isf` as in scipy.

>>> round(TrimmedBessel(dim=1, trim=0.05).isf(0.05), 4)
9.8968
"""

from mcsim.limits.darling_erdos import DarlingErdos
from mcsim.limits.estrella import Estrella
from mcsim.limits.kiefer import Kiefer
from mcsim.limits.trimmed_bessel import TrimmedBessel

__all__ = ["DarlingErdos", "Estrella", "Kiefer", "TrimmedBessel"]
