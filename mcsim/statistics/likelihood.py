"""The statistics of Batsidis, Martín, Pardo and Zografos: each is a measure of the family."""

import math

import numpy as np

from mcsim.formulas.contract import LRT, POWER, SCORE, WALD
from mcsim.formulas.setting import Setting
from mcsim.statistics.definition import Definition


def _darling_erdos(lrt: np.ndarray, setting: Setting) -> np.ndarray:
    loglog, half = math.log(math.log(setting.sample_size)), setting.dimension / 2
    centre = 2 * loglog + half * math.log(loglog) - math.lgamma(half)
    return np.sqrt(2 * loglog * lrt) - centre


LIKELIHOOD_STATISTICS = (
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
        refuses=(("aggregate", "its norming is that of a maximum; use lrt with trim 0"),),
    ),
)
