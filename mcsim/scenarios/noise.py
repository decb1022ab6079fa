"""What a noise must provide."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Flag, auto

import numpy as np

from mcsim.parameters import Parameter, Values
from mcsim.sampling import Sampler
from mcsim.scenarios.model import Model

# A noise with no stationary law to start from runs until this much of its start is left.
_FORGOTTEN = 1e-3


class Data(Flag):
    """The kind of data that a family draws, which decides the noises that it can have."""

    NONE = 0
    NORMAL = auto()
    POSITIVE = auto()
    COUNTS = auto()
    BINARY = auto()
    CATEGORIES = auto()


# All but the first are drawn from a normal series, through a copula.
FROM_NORMALS = Data.NORMAL | Data.POSITIVE | Data.COUNTS | Data.BINARY


@dataclass(frozen=True)
class Noise:
    """A way for data to depart from their family. It is off while its first key is at default."""

    parameters: tuple[Parameter, ...]
    applies_to: Data
    # kernel(key, first, out, *the parameters' values) alters a series of standard normals, after
    # the noises before it in the registry. None if the families draw it themselves.
    kernel: Callable[..., None] | None
    # Parameters of other noises, whose values the kernel gets after its own.
    also_reads: tuple[Parameter, ...] = ()
    # For a family that cannot have it.
    instead: str = "draw the data with a generator"
    # Whether the kernel comes after the mean and scale are put in.
    in_data_units: bool = False
    # The sections to draw and discard, so that the first one kept is stationary.
    lead_in: Callable[[Values], int] = lambda parameters: 0
    # Raises an `OptionError` if it does not fit the rest of the model.
    check: Callable[[Model], None] = lambda model: None
    # Where the first release had it. Elsewhere, a generator's argument of its name is its own.
    first_applied_to: Data = Data.NONE
    # Completes "the data could have …" in a report's methods.
    about: str = "other noise"

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.parameters]

    def is_on(self, parameters: Values) -> bool:
        switch = self.parameters[0]
        return parameters.get(switch.name, switch.default) != switch.default

    def bound_to(self, parameters: Values) -> Sampler:
        read = self.parameters + self.also_reads
        values = [parameters.get(each.name, each.default) for each in read]

        def apply(key: np.ndarray, first: int, out: np.ndarray) -> None:
            assert self.kernel is not None
            self.kernel(key, first, out, *values)

        return apply


def kernels_on(noises: Iterable[Noise], parameters: Values) -> list[Noise]:
    return [each for each in noises if each.kernel and each.is_on(parameters)]


def sections_to_forget(persistence: float) -> int:
    """For a series that keeps this share of its past from one section to the next."""
    if persistence <= _FORGOTTEN:
        return 1
    return math.ceil(math.log(_FORGOTTEN) / math.log(min(persistence, 1 - 1e-15)))
