"""The registries of built-in statistics and of built-in φ."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsim.families.base import Setting
from mcsim.families.formulas import LRT, POWER, SCORE, WALD
from mcsim.families.phi import ArrayFunction, Phi


@dataclass(frozen=True)
class Definition:
    """A statistic is the maximum over the candidates of a family's measure, or of `function`."""

    name: str
    limit: str | None
    trimmed: bool = True
    measure: int | None = None
    option: str | None = None  # "lambda" or "phi"
    weighted: bool = False  # by N1·N2/N²
    # An increasing function, applied last.
    transform: Callable[[np.ndarray, Setting], np.ndarray] | None = None
    min_sample_size: int = 0
    # function(data[replicate, section, column], setting, candidates) gives a value for each
    # replicate, or a row of values at the candidates.
    function: Callable[[np.ndarray, Setting, range], np.ndarray] | None = None
    critical_values: tuple[tuple[float, float], ...] = ()
    fingerprint: str | None = None  # of a plug-in's code


@dataclass(frozen=True)
class PhiDefinition:
    name: str
    function: ArrayFunction
    fingerprint: str | None = None

    @functools.cached_property
    def phi(self) -> Phi:
        return Phi(self.name, self.function)


def _darling_erdos(lrt: np.ndarray, setting: Setting) -> np.ndarray:
    loglog, half = math.log(math.log(setting.sample_size)), setting.dimension / 2
    centre = 2 * loglog + half * math.log(loglog) - math.lgamma(half)
    return np.sqrt(2 * loglog * lrt) - centre


STATISTICS = {
    each.name: each
    for each in (
        Definition("power_divergence", "trimmed_bessel", measure=POWER, option="lambda"),
        Definition("phi_divergence", "trimmed_bessel", option="phi"),
        Definition("wald", "trimmed_bessel", measure=WALD),
        Definition("score", "trimmed_bessel", measure=SCORE),
        Definition("lrt", "trimmed_bessel", measure=LRT),
        Definition("modified_lrt", "kiefer", trimmed=False, measure=LRT, weighted=True),
        Definition(
            "darling_erdos",
            "darling_erdos",
            trimmed=False,
            measure=LRT,
            transform=_darling_erdos,
            min_sample_size=3,
        ),
    )
}


def _jensen_shannon(t: np.ndarray) -> np.ndarray:
    return t * np.log(2 * t / (1 + t)) + np.log(2 / (1 + t))


def _triangular(t: np.ndarray) -> np.ndarray:
    return (t - 1) ** 2 / (t + 1)


PHIS = {
    "jensen_shannon": PhiDefinition("jensen_shannon", _jensen_shannon),
    "triangular": PhiDefinition("triangular", _triangular),
}
