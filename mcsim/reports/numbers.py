"""Estimates with the digits that their Monte Carlo error supports: 0.034(3) is 0.034 ± 0.003."""

import math
import re
from collections.abc import Iterable
from typing import Any

from mcsim.summary.estimates import Z95

NOTATION = "In parentheses is the Monte Carlo standard error, in units of the last digit."


def explain(cells: Iterable[str]) -> list[str]:
    """Notes for the rarer notations, if these cells use them."""
    shown = " ".join(cells)
    meanings = {
        "[<>]": "Where all replicates or none reject, the end of the 95% interval is given.",
        r"\(\?\)": "(?) means that the 95% interval is unbounded.",
    }
    notes = " ".join(text for pattern, text in meanings.items() if re.search(pattern, shown))
    return [notes] if notes else []


def with_error(value: float, se: float, *, exact_digits: int = 4) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= 1e6:
        return f"{value:.1e}"
    if not 0 < se < math.inf:
        return f"{value:.{exact_digits}f}" if se == 0 else f"{value:.3g}(?)"
    # One digit of the error, or two if the first is 1.
    decimals = max(-math.floor(math.log10(se / 1.95)), 0)
    return f"{round(value, decimals) + 0.0:.{decimals}f}({round(se * 10**decimals)})"


def rate(row: Any) -> str:
    """A rate of 0 or 1 has no standard error, so the end of its 95% interval stands for it."""
    if row.method != "exact" and row.rejection_rate in (0, 1):
        gap = max(row.rejection_high - row.rejection_rate, row.rejection_rate - row.rejection_low)
        decimals = 1 - math.floor(math.log10(gap * 10) - 1e-9)
        gap = math.ceil(gap * 10**decimals) / 10**decimals
        return f">{1 - gap:.{decimals}f}" if row.rejection_rate else f"<{gap:.{decimals}f}"
    if row.method == "exact" and 0 < row.rejection_rate < 1e-5:
        return f"{row.rejection_rate:.1e}"
    return with_error(row.rejection_rate, row.rejection_se, exact_digits=5)


def quantile(row: Any) -> str:
    value = row.empirical_quantile
    if not math.isfinite(value):
        return with_error(value, 0)
    se = (row.quantile_high - row.quantile_low) / (2 * Z95)
    if se <= 1e-9 * abs(value) and abs(value) < 1e6:
        # The law has an atom here. Rounded down, the critical value would let the atom reject.
        return f"{math.ceil(value * 1e4 - 1e-7) / 1e4:.4f}"
    return with_error(value, se)


def asymptotic(row: Any) -> str:
    return with_error(row.asymptotic_quantile, 0, exact_digits=3)


def adjusted_power(row: Any) -> str:
    return with_error(
        row.adjusted_power, row.adjusted_power_se, exact_digits=5 if row.method == "exact" else 3
    )


def bias(row: Any) -> str:
    return with_error(row.location_bias, row.location_bias_se, exact_digits=1)


def rmse(row: Any) -> str:
    return with_error(row.location_rmse, row.location_rmse_se, exact_digits=1)
