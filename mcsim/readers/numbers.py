"""Cells as numbers, whichever marks they use for decimals and thousands."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

# Punctuation (perhaps with a flag, as in ": c"), a spelling of NA, or a letter in brackets.
_MISSING = re.compile(
    r"|[-–—.?*/_]+|:( ?[a-z]{1,2})?|n[./]?a\.?|-?nan|nat|null|none|\\n|#n/a|[<(\[]n/?a[>)\]]"
    r"|\[[cuwxz]\]|\([dsx]\)",
    re.IGNORECASE,
)
# These stand for no data among numbers, but elsewhere may be names.
_ABSENT = re.compile(
    r"missing|unknown|no data|not (available|applicable|recorded|reported|measured)|suppressed"
    r"|n[./]?[dr]\.?|k\. ?a\.|[mx]",
    re.IGNORECASE,
)
_ERROR = re.compile(r"#(?!N/A$)([A-Z][A-Z/0]+[!?]|NV|#{2,})")
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    grouped = grouped if thousands == "," else grouped.partition("|")[0]
    body = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{body})(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(each.pattern for each in _PATTERNS.values()))
# 1.234 or 1,234: a number under both conventions, and not the same one.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class CellError(ValueError):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def tidy(cell: Any) -> Any:
    """Text without stray spaces and typographic forms; anything else as it is."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = re.sub("[\u200b-\u200f\u2060]", "", unicodedata.normalize("NFKC", cell))
        cell = re.sub(r"^\s*[−–](?=[\d.,])", "-", cell)
    return cell.strip()


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_MISSING.fullmatch(cell) or _ERROR.fullmatch(cell))
    return cell is None or cell != cell


def is_absent(cell: Any) -> bool:
    """Missing, if the column is one of numbers."""
    return is_missing(cell) or (isinstance(cell, str) and bool(_ABSENT.fullmatch(cell)))


def is_error(cell: Any) -> bool:
    """What a spreadsheet shows for a formula that failed."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def is_truth(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _TRUTH


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell)) or cell.lower() in _TRUTH
    return isinstance(cell, int | float) and cell == cell


def shown_decimal(cells: Iterable[Any]) -> str | None:
    """The decimal mark, if some cell is a number under one convention only."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and not _EITHER.fullmatch(cell):
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def likely_decimal(cells: Sequence[Any], delimiter: str | None) -> str:
    """For a column in which every mark could be either."""
    texts = [(i, cell) for i, cell in enumerate(cells) if isinstance(cell, str)]
    unclear = [(i, cell) for i, cell in texts if _EITHER.fullmatch(cell)]
    if not unclear:
        return "."
    index, example = unclear[0]
    mark = "," if "," in example else "."
    hundreds = any(re.fullmatch(r"[+-]?\d{3}", cell) for _, cell in texts)
    hundreds = hundreds or any(isinstance(cell, float) and abs(cell) >= 100 for cell in cells)
    # No program writes decimals as both 963 and 1.120: it would be 963.000, or 1.12.
    if hundreds and (any(cell.endswith("0") for _, cell in unclear) or mark == delimiter):
        return "." if mark == "," else ","
    if mark == "." and delimiter != ";" and not hundreds:
        return "."
    raise CellError(
        index,
        f"{example!r} could be {example.replace(mark, '')} or {example.replace(mark, '.')}; "
        "say which mark is the decimal one, with --decimal point or --decimal comma",
    )


def to_numbers(cells: Sequence[Any], decimal: str) -> np.ndarray:
    """NaN for a missing cell."""
    kinds = set(map(type, cells))
    with contextlib.suppress(ValueError):
        if decimal == "." and kinds <= {str, float}:
            return np.array(cells, float)
        if decimal == "," and kinds == {str} and "." not in "".join(cells):
            return np.array([cell.replace(",", ".") for cell in cells], float)
    return np.array([_to_number(i, cell, decimal) for i, cell in enumerate(cells)], float)


def _to_number(index: int, cell: Any, decimal: str) -> float:
    if isinstance(cell, int | float):
        return cell
    text = str(cell)
    if text.isascii() and text.removeprefix("-").replace(decimal, "", 1).isdecimal():
        return float(text.replace(",", "."))
    if _PATTERNS[decimal].fullmatch(text):
        return float(re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(",", "."))
    if is_absent(cell):
        return math.nan
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if is_number(text):
        problem = (
            f"does not fit the decimal mark {decimal!r} of the other cells; use one throughout"
        )
    else:
        problem = "is not a number; correct it, or name it with --missing if it means no data"
    raise CellError(index, f"{text[:40]!r} {problem}")
