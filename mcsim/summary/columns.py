"""The columns of results in a summary, and how text is typed."""

from typing import Any

import pandas as pd

RESULT_COLUMNS = (
    *("replicates", "empirical_quantile", "quantile_low", "quantile_high", "attained_size"),
    *("asymptotic_quantile", "rejection_rate", "rejection_se", "rejection_low", "rejection_high"),
    *("verdict", "n_infinite", "n_undefined", "infinite_rate"),
    *("adjusted_power", "adjusted_power_se"),
    *("location_bias", "location_bias_se", "location_rmse", "location_rmse_se"),
    *("adjusted_power_low", "adjusted_power_high", "adjusted_critical_value", "adjusted_size"),
    *("randomized_power", "randomized_power_se", "replicates_needed"),
)


def text_column(values: Any) -> pd.Series:
    """A column of text that is typed as text even when it is all null."""
    return pd.Series(values, dtype=pd.Series([""]).dtype)
