"""Counts that vary more than their family allows: beta-binomial, or negative binomial."""

from mcsim.parameters import Parameter
from mcsim.scenarios.noise import Data, Noise
from mcsim.values import within

OVERDISPERSION = Noise(
    (
        Parameter(
            "overdispersion",
            within(1, 1e6, fix="the variance as a multiple of the model's (1 for none)"),
            "violation",
            "The variance as a multiple of the model's.",
            default=1.0,
        ),
    ),
    Data.COUNTS,
    kernel=None,
    first_applied_to=Data.COUNTS,
    about="overdispersion (beta-binomial or negative binomial)",
)
