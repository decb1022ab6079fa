"""Other authors' tables, and how each statistic of theirs follows from one of ours.

The config of a source has its name. Its figures are in `data/published`, with their credits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from mcsim.errors import InputError, brief, suggest


@dataclass(frozen=True)
class Quantity:
    """Their statistic is `convert(value, length)` of ours, which `where` finds in the summary."""

    where: dict[str, str] = field(default_factory=dict)
    convert: Callable[[float, float], float] = lambda value, length: value


@dataclass(frozen=True)
class Source:
    title: str
    explanation: str
    file: str
    quantities: dict[str, Quantity]  # by their name
    replicates: int = 10_000  # assumed, where the copy that was read does not say
    left_out: str = ""  # which rows no option expresses
    unmet: str = ""  # which cells are known not to be met, and why


SOURCES = {
    "snht": Source(
        "Khaliq and Ouarda (2007): critical values of the SNHT",
        "The standard normal homogeneity test is score with no trim, times (K − 1)/K.",
        "snht.csv",
        {"T": Quantity(convert=lambda value, length: value * (1 - 1 / length))},
        # Its three decimals run smoothly in K, so 10,000 would grant it too large an error.
        replicates=1_000_000,
    ),
    "worsley": Source(
        "Worsley (1979): critical values of the largest t statistic",
        "W is the root of wald with no trim, times (K − 2)/K under the root.",
        "worsley.csv",
        {"W": Quantity(convert=lambda value, length: math.sqrt(value * (1 - 2 / length)))},
    ),
    "buishand": Source(
        "Buishand (1982): critical values of Q, R and U",
        "Q is the root of cusum, and R the root of epidemic. U is the mean of cusum over the "
        "candidates, times (K − 1)/(K + 1). The rows for K = ∞ come from the limit laws.",
        "buishand.csv",
        {
            "Q": Quantity({"statistic": "cusum", "aggregate_": "max"}, lambda value, _: value**0.5),
            "R": Quantity({"statistic": "epidemic"}, lambda value, _: value**0.5),
            "U": Quantity(
                {"statistic": "cusum", "aggregate_": "mean"},
                lambda value, length: value * (1 - 2 / (length + 1)),
            ),
        },
    ),
    "pettitt": Source(
        "Pettitt (1979): critical values of the one-sided rank statistic",
        "The table is that of Wijngaard, Klein Tank and Können (2003). Its statistic is the "
        "largest U, with no absolute value: the root of (K³ + K²)/3 times pettitt for a decrease.",
        "pettitt.csv",
        {"U": Quantity(convert=lambda value, length: length * math.sqrt(value * (length + 1) / 3))},
    ),
    "andrews_ploberger": Source(
        "Andrews and Ploberger (1994): critical values of the mean and exp tests",
        "These are wald with aggregate mean and exp, at 1,000 sections of known variance. The "
        "published values are not the 1994 table, but those of Hansen's (1997) approximation.",
        "andrews_ploberger.csv",
        {"aveF": Quantity({"aggregate_": "mean"}), "expF": Quantity({"aggregate_": "exp"})},
    ),
    "andrews_sup": Source(
        "Andrews (2003): critical values of the sup test",
        "This is wald at 3,600 sections of known variance. A maximum over a grid misses the peaks "
        "between its points, so both simulations lie below the limit law.",
        "andrews_sup.csv",
        {"supF": Quantity()},
    ),
    "shao_zhang": Source(
        "Shao and Zhang (2010): critical values of the self-normalised test",
        "G is self_normalized, here at their 5,000 sections.",
        "self_normalised.csv",
        {"G": Quantity()},
        left_out="those for two and three variables, since self_normalized takes one column",
    ),
    "shao_zhang_sizes": Source(
        "Shao and Zhang (2010): sizes under AR(1) noise",
        "SN is self_normalized with their critical value, 40.1. DDB1 is cusum with variance "
        "bartlett, except that they round the bandwidth down and mcsim does not round it.",
        "sizes_ar1.csv",
        {
            "SN": Quantity({"statistic": "self_normalized"}),
            "DDB1": Quantity({"statistic": "cusum"}),
        },
        left_out="FB, DDB2 and DDB-JX, whose long-run variances mcsim does not offer",
        unmet="DDB1 at ρ = 0 is known to differ: its published sizes are what results if the third "
        "of sequences whose bandwidth rounds down to 0 never reject.",
    ),
}


def get_source(name: str) -> Source:
    if name not in SOURCES:
        raise InputError(f"there is no published table {brief(name)}; {suggest(name, SOURCES)}")
    return SOURCES[name]
