"""The columns that a summary stored by an earlier release lacks."""

import numpy as np
import pandas as pd

from mcsim.config.study import Study
from mcsim.summary.columns import RESULT_COLUMNS
from mcsim.summary.verdicts import replicates_needed


def with_all_columns(study: Study, summary: pd.DataFrame) -> pd.DataFrame:
    """Those that follow from the stored ones are filled in, and the others are null."""
    known = {"replicates_needed": replicates_needed(summary)}
    if study.has_changes:
        null_of = {each.id: each.null.id for each in study.conditions if each.has_change}
        keys = ["condition", "statistic_id", "alpha"]
        wanted = summary[keys].assign(condition=summary.condition.map(null_of).fillna(""))
        nulls = wanted.merge(summary, "left", keys).set_axis(summary.index)
        known["adjusted_critical_value"] = nulls.empirical_quantile
        known["adjusted_size"] = nulls.attained_size
        if study.method == "exact":
            known["adjusted_power_low"] = known["adjusted_power_high"] = summary.adjusted_power
    lacking = (name for name in RESULT_COLUMNS if name not in summary)
    return summary.assign(**{name: known.get(name, np.nan) for name in lacking})
