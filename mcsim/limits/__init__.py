"""The limit laws of the statistics, with `cdf`, `sf`, `ppf` and `isf` as in scipy.

>>> round(TrimmedBessel(dim=1, trim=0.05).isf(0.05), 4)
9.8968
"""

from mcsim.limits.averages import BridgeExp
from mcsim.limits.darling_erdos import DarlingErdos
from mcsim.limits.estrella import Estrella
from mcsim.limits.kiefer import Kiefer
from mcsim.limits.kuiper import Kuiper
from mcsim.limits.mean import BridgeMean
from mcsim.limits.self_normalized import SelfNormalized
from mcsim.limits.trimmed_bessel import TrimmedBessel

__all__ = [
    "BridgeExp",
    "BridgeMean",
    "DarlingErdos",
    "Estrella",
    "Kiefer",
    "Kuiper",
    "SelfNormalized",
    "TrimmedBessel",
]
