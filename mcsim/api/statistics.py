"""The keywords that choose a statistic."""

from collections.abc import Mapping
from typing import Any, TypedDict

from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.options import OPTIONS
from mcsim.statistics.statistic import Statistic, read_boundary, read_lambda, read_rounding
from mcsim.values import (
    at,
    read_option,
    read_trim,
)


class StatisticOptions(TypedDict, total=False):
    statistic: Any
    lambda_: float | None
    phi: Any
    trim: float | None
    trim_rounding: str | None
    boundary: str | None
    aggregate: str | None
    variance: str | None
    alternative: str | None
    plugins: Any


def read_statistic(options: Mapping[str, Any]) -> Statistic:
    catalogue = Catalogue(options.get("plugins") or ())
    implied = "phi_divergence" if options.get("phi") is not None else "lrt"
    implied = "power_divergence" if options.get("lambda_") is not None else implied
    with at("statistic"):
        definition = catalogue.find("statistic", options.get("statistic") or implied)
    return Statistic.of(
        definition,
        lambda_=read_option(options, "lambda_", read_lambda),
        phi=read_option(options, "phi", lambda each: catalogue.find("phi", each)),
        trim=read_option(options, "trim", read_trim, 0.05),
        trim_rounding=read_option(options, "trim_rounding", read_rounding, "inward"),
        boundary=read_option(options, "boundary", read_boundary, "reject"),
        **read_choices(options),
    )


def read_choices(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        each.attribute: read_option(options, each.key, each.read, each.default)
        for each in OPTIONS
        if not each.studies_only
    }
