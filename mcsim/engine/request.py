"""From a list of statistics to what the kernels are asked for."""

from collections.abc import Sequence

import numpy as np

from mcsim.families.base import Family
from mcsim.formulas.contract import POWER, SCORE, WALD, Request
from mcsim.formulas.setting import Setting
from mcsim.jit.views import lane_array
from mcsim.statistics.statistic import Statistic


def make_request(statistics: Sequence[Statistic], setting: Setting) -> Request:
    measures = {each.definition.measure for each in statistics}
    lambdas = sorted({each.lambda_ for each in statistics if each.lambda_ is not None})
    return Request(
        True, WALD in measures, SCORE in measures, np.array(lambdas, float), setting.constants
    )


def row_of(statistic: Statistic, request: Request) -> int:
    """Where the formulas put this statistic's measure."""
    measure = statistic.definition.measure
    assert measure is not None
    return measure + (request.lambdas.tolist().index(statistic.lambda_) if measure == POWER else 0)


def scratch(family: Family, setting: Setting, request: Request) -> tuple[np.ndarray, ...]:
    """Room for one split in each lane: its two sides, its measures, and the formulas' work."""
    formulas, width = family.formulas, setting.width
    return (
        lane_array(2, formulas.columns(width)),
        lane_array(POWER + len(request.lambdas)),
        lane_array(formulas.work_matrices, width, width),
    )
