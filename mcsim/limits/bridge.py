"""The process that the mean and exp aggregates average."""

from dataclasses import dataclass

from mcsim.limits.base import PositiveLaw, read_dim
from mcsim.values import at, within


@dataclass(frozen=True)
class BridgeLaw(PositiveLaw):
    """An average of Q(t) = |B(t)|²/(t(1 − t)) over [trim, 1 − trim], for a bridge in `dim` axes.

    With `trim=None`, Q(t) is |B(t)|² over [0, 1].
    """

    dim: int = 1
    trim: float | None = 0.05

    def __post_init__(self) -> None:
        with at("dim"):
            object.__setattr__(self, "dim", read_dim(self.dim))
        if self.trim is not None:
            with at("trim"):
                object.__setattr__(self, "trim", within(0, 0.5, ends="[)")(self.trim))
