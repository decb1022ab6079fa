"""The built-in φ."""

import functools
from dataclasses import dataclass

import numpy as np

from mcsim.formulas.phi import ArrayFunction, Phi


@dataclass(frozen=True)
class PhiDefinition:
    name: str
    function: ArrayFunction
    fingerprint: str | None = None

    @functools.cached_property
    def phi(self) -> Phi:
        return Phi(self.name, self.function, self.fingerprint)


def _jensen_shannon(t: np.ndarray) -> np.ndarray:
    return t * np.log(2 * t / (1 + t)) + np.log(2 / (1 + t))


def _triangular(t: np.ndarray) -> np.ndarray:
    return (t - 1) ** 2 / (t + 1)


PHIS = {
    "jensen_shannon": PhiDefinition("jensen_shannon", _jensen_shannon),
    "triangular": PhiDefinition("triangular", _triangular),
}
