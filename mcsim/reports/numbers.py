"""Estimates with the digits that their Monte Carlo error supports: 0.034(3) is 0.034 ± 0.003."""

import math
import re
from collections.abc import Iterable
from typing import Any

from mcsim.summary.estimates import rate_with_error
from mcsim.summary.power import Z95
from mcsim.text import ceiling, rounded_up

NOTATION = "In parentheses is the Monte Carlo standard error, in units of the last digit."

_ATOM_DECIMALS = 4


def explain(cells: Iterable[str]) -> list[str]:
    """Notes for the notations that these cells use."""
    shown = " ".join(cells)
    meanings = {
        r"\(\d+\)": NOTATION,
        "[<>]": "For a rate of 0 or 1, the end of the 95% interval is given.",
        r"\d \[": "In brackets is a 95% interval, where ties make it lopsided.",
        r"\(\?\)": "(?) means that the 95% interval is unbounded or unknown.",
    }
    notes = " ".join(text for pattern, text in meanings.items() if re.search(pattern, shown))
    return [notes] if notes else []


def _decimals(se: float) -> int:
    """One digit of the error, or two if the first is 1."""
    return max(-math.floor(math.log10(se / 1.95)), 0)


def with_error(value: float, se: float, *, exact_digits: int = 4) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= 1e6:
        return f"{value:.1e}"
    if not 0 < se < math.inf:
        return f"{value:.{exact_digits}f}" if se == 0 else f"{value:.3g}(?)"
    decimals = _decimals(se)
    return f"{round(value, decimals) + 0.0:.{decimals}f}({round(se * 10**decimals)})"


def share(value: float) -> str:
    """In a sentence, where rounding must not make it 0 or 1."""
    return f"{value:.2f}" if 0.01 <= value <= 0.99 else "under 0.01" if value < 0.5 else "over 0.99"


def probability(value: float, se: float, low: float, high: float, *, exact: bool = False) -> str:
    """A rate of 0 or 1 has no standard error, so the end of its 95% interval stands for it."""
    if not exact and value in (0, 1) and (gap := max(high - value, value - low)) > 0:
        decimals = 1 - math.floor(math.log10(gap * 10) - 1e-9)
        gap = math.ceil(gap * 10**decimals) / 10**decimals
        return f">{1 - gap:.{decimals}f}" if value else f"<{gap:.{decimals}f}"
    if exact and 0 < value < 1e-5:
        return f"{value:.1e}"
    return with_error(value, se, exact_digits=5)


def rate(row: Any) -> str:
    ends = (row.rejection_low, row.rejection_high)
    return probability(row.rejection_rate, row.rejection_se, *ends, exact=row.method == "exact")


def counted(value: float, row: Any) -> str:
    """A share of the row's replicates."""
    if row.method == "exact" or math.isnan(value):
        return with_error(value, 0, exact_digits=5)
    return probability(*rate_with_error(round(value * row.replicates), row.replicates).values())


def quantile(row: Any) -> str:
    """Rounded up, so that as printed it holds its level."""
    value = row.empirical_quantile
    se = (row.quantile_high - row.quantile_low) / (2 * Z95)
    if not math.isfinite(value):
        return with_error(value, 0)
    if abs(value) >= 1e6:
        return rounded_up(value, 2)
    if not se < math.inf:
        return f"{rounded_up(value, 3)}(?)"
    if se <= 1e-9 * abs(value):
        return f"{ceiling(value, _ATOM_DECIMALS):.{_ATOM_DECIMALS}f}"
    # On an atom of the law, rounding far up could pass the next one and lose power.
    on_atom = any(math.isclose(value, end) for end in (row.quantile_low, row.quantile_high))
    decimals = max(_decimals(se), _ATOM_DECIMALS * on_atom)
    return f"{ceiling(value, decimals):.{decimals}f}({round(se * 10**decimals)})"


def asymptotic(row: Any) -> str:
    return with_error(row.asymptotic_quantile, 0, exact_digits=3)


def adjusted_power(row: Any) -> str:
    """Where a tie may move the critical value, an error would say too little."""
    low, high = ends = (row.adjusted_power_low, row.adjusted_power_high)
    reach = max(row.adjusted_power - low, high - row.adjusted_power)
    at_an_end = row.adjusted_power in (0, 1)
    if not at_an_end and reach > max(3.5 * row.adjusted_power_se, 0.01):
        return f"{row.adjusted_power:.2f} [{0 - ceiling(-low, 2):.2f}, {ceiling(high, 2):.2f}]"
    return probability(
        row.adjusted_power, row.adjusted_power_se, *ends, exact=row.method == "exact"
    )


def randomized_power(row: Any) -> str:
    if row.randomized_power == row.adjusted_power:
        return adjusted_power(row)
    if row.method != "exact" and row.randomized_power_se == 0:  # every replicate tied
        return with_error(row.randomized_power, math.inf)
    return with_error(row.randomized_power, row.randomized_power_se, exact_digits=5)


def bias(row: Any) -> str:
    return with_error(row.location_bias, row.location_bias_se, exact_digits=1)


def rmse(row: Any) -> str:
    return with_error(row.location_rmse, row.location_rmse_se, exact_digits=1)


def hausdorff(row: Any) -> str:
    return with_error(row.hausdorff, row.hausdorff_se, exact_digits=1)
