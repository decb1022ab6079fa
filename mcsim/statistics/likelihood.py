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


_DIVERGENCE = "2N₁N₂/N times {} between the two sides' fitted laws (Batsidis et al.)"

LIKELIHOOD_STATISTICS = (
    Definition(
        "power_divergence",
        "trimmed_bessel",
        measure=POWER,
        option="lambda",
        about=_DIVERGENCE.format("the power divergence of order λ"),
    ),
    Definition(
        "phi_divergence",
        "trimmed_bessel",
        option="phi",
        about=_DIVERGENCE.format("that φ-divergence, over φ″(1),"),
    ),
    Definition(
        "wald",
        "trimmed_bessel",
        measure=WALD,
        title="Wald",
        about="Wald's statistic for the difference between the two sides' estimates",
    ),
    Definition(
        "score",
        "trimmed_bessel",
        measure=SCORE,
        title="Score",
        about="the score statistic, with the information of the whole sequence",
    ),
    Definition(
        "lrt", "trimmed_bessel", measure=LRT, title="LR", about="twice the log likelihood ratio"
    ),
    Definition(
        "modified_lrt",
        "kiefer",
        trimmed=False,
        measure=LRT,
        weighted=True,
        title="Modified LR",
        about="N₁N₂/N² times twice the log likelihood ratio (Horváth and Serbinowska 1995)",
    ),
    Definition(
        "darling_erdos",
        "darling_erdos",
        trimmed=False,
        measure=LRT,
        transform=_darling_erdos,
        min_sample_size=3,
        refuses=(("aggregate", "its norming is that of a maximum; use lrt with trim 0"),),
        title="Darling–Erdős",
        about="the root of twice the log likelihood ratio, normed to have a Gumbel limit",
    ),
)
