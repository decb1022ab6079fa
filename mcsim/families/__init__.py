"""The registry of families. A family's module is imported when it is first used."""

import functools
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcsim.families.base import Family

FAMILIES = {
    "binomial": "binomial.Binomial",
    "bernoulli": "binomial.Bernoulli",
    "multinomial": "multinomial.Multinomial",
    "poisson": "poisson.Poisson",
    "gamma": "gamma.Gamma",
    "exponential": "gamma.Exponential",
    "normal_mean": "normal_mean.NormalMean",
    "normal_variance": "normal_variance.NormalVariance",
    "normal": "normal.Normal",
    "normal_trend": "normal_trend.NormalTrend",
    "mvnormal_mean": "normal_mean.MultivariateNormalMean",
    "mvnormal": "mvnormal.MultivariateNormal",
}


@functools.cache
def get_family(name: str) -> "Family":
    module, _, class_name = FAMILIES[name].partition(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), class_name)()
