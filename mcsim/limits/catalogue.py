"""Which limit law belongs to a process, an aggregate and an alternative."""

import functools

from mcsim.limits.averages import BridgeExp, OneSidedExp, OneSidedMean
from mcsim.limits.base import LimitLaw
from mcsim.limits.bridge import BridgeLaw
from mcsim.limits.darling_erdos import DarlingErdos, OneSidedDarlingErdos
from mcsim.limits.kiefer import Kiefer
from mcsim.limits.kuiper import Kuiper
from mcsim.limits.mean import BridgeMean
from mcsim.limits.one_sided import OneSidedBessel, OneSidedKiefer
from mcsim.limits.self_normalized import SelfNormalized
from mcsim.limits.trimmed_bessel import TrimmedBessel

_AVERAGES: dict[tuple[str, bool], type[BridgeLaw]] = {
    ("mean", False): BridgeMean,
    ("mean", True): OneSidedMean,
    ("exp", False): BridgeExp,
    ("exp", True): OneSidedExp,
}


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
        case "trimmed_bessel", "max" if trim:
            return (OneSidedBessel if one_sided else TrimmedBessel)(dimension, trim)
        case "trend_bessel", "max" if trim and dimension == 2:
            # A line's process moves twice as fast, on average over its directions, so a high
            # level is crossed as often as in twice the time. This trim doubles the time.
            return TrimmedBessel(2, trim**2 / (trim**2 + (1 - trim) ** 2))
        case "kiefer", "max":
            return OneSidedKiefer() if one_sided else Kiefer(dimension)
        case "trimmed_bessel" | "kiefer", "mean" | "exp":
            averaged = _AVERAGES[aggregate, one_sided]
            return averaged(dimension, None if name == "kiefer" else trim or 0.0)
        case "darling_erdos", "max":
            return OneSidedDarlingErdos() if one_sided else DarlingErdos()
        case "kuiper", "max" if dimension == 1 and not one_sided:
            return Kuiper()
        case "self_normalized", _ if dimension == 1:
            return SelfNormalized(aggregate, one_sided)
    return None
