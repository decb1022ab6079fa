"""The columns of a summary that describe its statistics."""

from collections.abc import Sequence

import pandas as pd

from mcsim.config.study import Study
from mcsim.statistics.options import OPTIONS
from mcsim.statistics.procedure import Procedure
from mcsim.statistics.statistic import Statistic
from mcsim.summary.columns import text_column

STATISTIC_COLUMNS = ("statistic", "lambda_", "phi", "trim", "trim_rounding", "boundary")


def statistic_table(statistics: Sequence[Statistic], study: Study | None = None) -> pd.DataFrame:
    """An option has a column if any statistic sets it; a generator's parameter keeps its name."""
    every = study.statistics if study else statistics
    used = {option for each in every for option in each.options}
    taken = {name for each in study.conditions for name in each.parameters} if study else set()
    described = [
        ("statistic", "name", True),
        *((name, name, name not in ("lambda_", "trim")) for name in STATISTIC_COLUMNS[1:]),
        *(
            (each.column + "_" * (each.column in taken), each.attribute, bool(each.choices))
            for each in OPTIONS
            if each in used
        ),
        *(
            (key + "_" * (key in taken), key, key != "resamples")
            for key in Procedure._fields
            if any(each.procedure and key in each.procedure.options for each in every)
        ),
        ("statistic_id", "id", True),
    ]
    columns = {}
    for name, attribute, is_text in described:
        owners = [s.procedure if attribute in Procedure._fields else s for s in statistics]
        values = [getattr(each, attribute, None) for each in owners]
        number = "Int64" if attribute == "resamples" else float
        columns[name] = text_column(values) if is_text else pd.Series(values, dtype=number)
    return pd.DataFrame(columns)
