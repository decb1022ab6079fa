"""Estrella's (2003) approximation to the trimmed Bessel law."""

import math

from mcsim.limits.base import TrimmedLaw


class Estrella(TrimmedLaw):
    """The tail (x/2)^(m/2)·e^(−x/2)/Γ(m/2)·(T(1 − m/x) + 2/x), with m = `dim`.

    The formula is meant for large x, and turns over for small x. Left of its peak, `sf` is the
    straight line from there to 1 at x = 0, so that it is monotone and within [0, 1].

    >>> round(Estrella(dim=1, trim=0.05).sf(9.90), 6)
    0.048868
    """

    def _peak(self) -> float:
        half, time = self.dim / 2, self._time
        offset = 2 - time * self.dim
        linear = half * time - offset / 2
        discriminant = linear**2 + 2 * time * (half - 1) * offset
        return max((linear + math.sqrt(discriminant)) / time, 0) if discriminant >= 0 else 0.0

    def _log_sf(self, x: float) -> float:
        peak = self._peak()
        if x < peak:
            return math.log1p(math.expm1(self._log_sf(peak)) * x / peak)
        half, factor = self.dim / 2, self._time * (1 - self.dim / x) + 2 / x
        return min(half * math.log(x / 2) - x / 2 - math.lgamma(half) + math.log(factor), 0.0)
