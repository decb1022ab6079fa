"""Counts that vary more than their family allows."""

from mcsim.parameters import Parameter
from mcsim.values import within

OVERDISPERSION = Parameter(
    "overdispersion",
    within(1, 1e6, fix="the variance as a multiple of the model's (1 for none)"),
    "violation",
    "The variance as a multiple of the model's.",
    default=1.0,
)
