"""Plain text for a terminal."""

import math
import re
import unicodedata
from collections.abc import Container, Sequence
from decimal import ROUND_CEILING, Context, Decimal

from mcsim.values import as_written


def printable(text: str) -> str:
    """Without control characters, by which a label could move the cursor or break a row."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(unicodedata.combining(each) > 0 for each in text)


def pad(text: str, width: int, *, right: bool = False) -> str:
    space = " " * (width - width_of(text))
    return space + text if right else text + space


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> str:
    widths = [max(map(width_of, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(pad(c, widths[j], right=j in right) for j, c in enumerate(row)) for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def show_number(x: float) -> str:
    """As it was probably written: 2, 0.05, 2/3."""
    if x != x or abs(x) == float("inf"):
        return {"inf": "∞", "-inf": "-∞"}.get(str(x), "")
    if len(text := f"{x:.15g}") > 12 and (fraction := as_written(x)).denominator <= 100:
        return str(fraction) if fraction.denominator > 1 else text
    return text


def _less_rounding_error(value: float) -> Decimal:
    """What exceeds a round number only by rounding error is that number."""
    return Decimal(value - 1e-12 * abs(value))


def ceiling(value: float, decimals: int) -> float:
    """A critical value is rounded up, since one that is rounded down can miss its level."""
    return math.ceil(_less_rounding_error(value).scaleb(decimals)) / 10**decimals


def rounded_up(value: float, digits: int = 4) -> str:
    """The same, to so many significant digits."""
    if math.isfinite(value):
        value = float(Context(digits, ROUND_CEILING).plus(_less_rounding_error(value)))
    return f"{value:.{digits}g}"
