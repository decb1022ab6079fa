"""The columns of a summary that describe its statistics."""

from collections.abc import Sequence

import pandas as pd

from mcsim.config.study import Study
from mcsim.statistics.options import OPTIONS
from mcsim.statistics.statistic import Statistic
from mcsim.summary.columns import text_column

STATISTIC_COLUMNS = ("statistic", "lambda_", "phi", "trim", "trim_rounding", "boundary")


def statistic_table(statistics: Sequence[Statistic], study: Study | None = None) -> pd.DataFrame:
    """An option has a column if any statistic sets it; a generator's parameter keeps its name."""
    used = {
        option for each in (study.statistics if study else statistics) for option in each.options
    }
    taken = {name for each in study.conditions for name in each.parameters} if study else set()
    described = [
        ("statistic", "name", True),
        *((name, name, name not in ("lambda_", "trim")) for name in STATISTIC_COLUMNS[1:]),
        *(
            (each.column + "_" * (each.column in taken), each.attribute, bool(each.choices))
            for each in OPTIONS
            if each in used
        ),
        ("statistic_id", "id", True),
    ]
    columns = {}
    for name, attribute, is_text in described:
        values = [getattr(each, attribute) for each in statistics]
        columns[name] = text_column(values) if is_text else pd.Series(values, dtype=float)
    return pd.DataFrame(columns)
