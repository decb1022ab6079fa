"""The limit laws of maxima that count a change in one direction only."""

from dataclasses import dataclass

from mcsim.limits.base import PositiveLaw


@dataclass(frozen=True)
class OneSidedKiefer(PositiveLaw):
    """The square of sup B(t) for a Brownian bridge: Smirnov's law."""

    def _typical(self) -> float:
        return 0.5

    def _log_sf(self, x: float) -> float:
        return -2 * x
