"""Which limit law belongs to a process, an aggregate and an alternative."""

import functools

from mcsim.limits.base import LimitLaw
from mcsim.limits.darling_erdos import DarlingErdos, OneSidedDarlingErdos
from mcsim.limits.kiefer import Kiefer
from mcsim.limits.kuiper import Kuiper
from mcsim.limits.one_sided import OneSidedKiefer
from mcsim.limits.trimmed_bessel import TrimmedBessel


@functools.lru_cache(maxsize=1024)
def limit_law(
    name: str | None,
    dimension: int,
    trim: float | None,
    aggregate: str = "max",
    one_sided: bool = False,
) -> LimitLaw | None:
    """The law of the process `name` aggregated over the candidates, or None if there is none."""
    if one_sided and dimension != 1:
        return None
    match name, aggregate:
        case "trimmed_bessel", "max" if trim and not one_sided:
            return TrimmedBessel(dimension, trim)
        case "kiefer", "max":
            return OneSidedKiefer() if one_sided else Kiefer(dimension)
        case "darling_erdos", "max":
            return OneSidedDarlingErdos() if one_sided else DarlingErdos()
        case "kuiper", "max" if dimension == 1 and not one_sided:
            return Kuiper()
    return None
