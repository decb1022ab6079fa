"""The columns of a summary that describe its statistics."""

from collections.abc import Sequence

import pandas as pd

from mcsim.statistics.statistic import Statistic
from mcsim.summary.columns import text_column

STATISTIC_COLUMNS = ("statistic", "lambda_", "phi", "trim", "trim_rounding", "boundary")


def statistic_table(statistics: Sequence[Statistic]) -> pd.DataFrame:
    columns = {}
    for name in (*STATISTIC_COLUMNS, "statistic_id"):
        attribute = {"statistic": "name", "statistic_id": "id"}.get(name, name)
        values = [getattr(each, attribute) for each in statistics]
        columns[name] = (
            pd.Series(values, dtype=float) if name in ("lambda_", "trim") else text_column(values)
        )
    return pd.DataFrame(columns)
