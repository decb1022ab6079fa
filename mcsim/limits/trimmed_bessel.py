"""The limit law of the trimmed statistics."""

import math

import numpy as np
from scipy import special

from mcsim.limits.base import TrimmedLaw


def _talbot_rule(points: int = 28) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights that invert a Laplace transform at time 1 (Weideman's contour, 2006)."""
    angle = (np.arange(points // 2) + 0.5) * 2 * math.pi / points
    cotangent = 1 / np.tan(0.6407 * angle)
    nodes = points * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    slopes = 0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j
    return nodes, 2 * np.exp(nodes) * slopes / 1j


TALBOT_NODES, TALBOT_WEIGHTS = _talbot_rule()


class TrimmedBessel(TrimmedLaw):
    """The supremum of |B(t)|²/(t(1 − t)) over [trim, 1 − trim], B a Brownian bridge in `dim` axes.

    The process exceeds x from the start, with a χ² probability, or reaches x later. The
    probability of the latter is found from its Laplace transform in time.

    >>> f"{TrimmedBessel(dim=1, trim=0.05).sf(100):.4e}"
    '4.5161e-21'
    """

    def _log_sf(self, x: float) -> float:
        z, b, q = x / 2, self.dim / 2, TALBOT_NODES / self._time
        # M'/M for Kummer's M(q, b, z), by the backward recurrence in b, which is stable.
        depth = max(z - b, 0) + 12 * math.sqrt(z) + 4 * (np.abs(q).max() * z) ** 0.5 + 30
        slope = np.zeros_like(q)
        for n in range(int(min(depth, 2e5)), -1, -1):
            lifted = z * slope
            slope = (q + lifted) / (b + n + lifted)
        later = (TALBOT_WEIGHTS * slope / q**2).sum().real / self._time
        log_density = b * math.log(z) - z - math.lgamma(b)
        at_start = special.gammaincc(b, z)
        if at_start > 1e-280:
            return min(math.log(at_start + math.exp(log_density) * later), 0.0)
        return log_density + math.log(special.hyperu(1, b + 1, z) + later)
