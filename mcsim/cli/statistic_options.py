"""The flags that choose a statistic."""

from typing import Annotated

from mcsim.cli import common
from mcsim.cli.common import Text, option


def statistic_options(
    statistic: Annotated[Text, option("S", f"{common.STATISTIC_HELP} Default: lrt.")] = None,
    lambda_: common.Lambda = None,
    phi: common.Phi = None,
    trim: common.Trim = None,
    trim_rounding: common.Rounding = None,
    boundary: common.Boundary = None,
    aggregate: common.Aggregate = None,
    variance: common.Variance = None,
    alternative: common.Alternative = None,
) -> None:
    """Only its signature is used."""
