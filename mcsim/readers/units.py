"""Numbers with something beside them: a unit, a currency, or a flag such as p for provisional."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mcsim.readers.numbers import CellError, is_number

_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪]|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|INR|kr\.?|Rs\.?)"
_QUANTITY = re.compile(
    rf"(?P<sign>[-+−]?)(?P<currency>{_CURRENCY})? ?(?P<number>[-+]?[\d.,](?:[\d.,'’ ]*\d)?"
    r"(?:[eE][-+]?\d+)?)(?P<after> ?(?:[^\W\d]|[%‰°$€£¥₹₽*#†‡(\[])(?:\D|(?<=m)[23]){0,24})?"
)
_IN_BRACKETS = re.compile(rf"\(((?:{_CURRENCY}) ?[\d.,]+)\)|({_CURRENCY}) ?\(([\d.,]+)\)")
_SIGN_FLAG = re.compile(r" ?([*#†‡]+|\([A-Za-z]{1,2}\)|\[[A-Za-z]{1,2}\])$")
# No k, m, B or bn, which multiply. Other letters need a space, or they may be slips of the hand.
_LETTER_FLAG = re.compile(r"[eprEPR]| (?!bn)[bcdefnprsuz]{1,3}| [AEPR]")
_ORDINAL = re.compile(r"st|nd|rd|th|[A-JLN-Za-df-jln-oqu-z]")


class Quantity(NamedTuple):
    number: str
    currency: str
    unit: str
    flag: str


def split_quantity(cell: Any) -> Quantity | None:
    """None unless the cell is a number with something beside it."""
    if not isinstance(cell, str):
        return None
    if debit := _IN_BRACKETS.fullmatch(cell):  # as accountants write a negative amount
        cell = "-" + "".join(filter(None, debit.groups()))
    match = _QUANTITY.fullmatch(cell)
    if not match or not (match["currency"] or match["after"]):
        return None
    number, after = match["sign"].replace("−", "-") + match["number"], match["after"] or ""
    if not is_number(number):
        return None
    if _LETTER_FLAG.fullmatch(after):
        return Quantity(number, match["currency"] or "", "", after.strip())
    unit = _SIGN_FLAG.sub("", after)
    if unit.startswith("%") and _LETTER_FLAG.fullmatch(unit[1:]):
        unit = "%"
    return Quantity(number, match["currency"] or "", unit.strip(), after[len(unit) :].strip())


def is_flagged(cell: Any) -> bool:
    quantity = split_quantity(cell)
    return bool(quantity and quantity.flag and not quantity.unit)


def is_quantity(cell: Any) -> bool:
    """Not 1st or 4B, which name things."""
    quantity = split_quantity(cell)
    return bool(quantity and (" " in cell or not _ORDINAL.fullmatch(quantity.unit)))


def without_units(cells: Sequence[Any]) -> tuple[Sequence[Any], str | None]:
    """The bare numbers, and what was taken off them. All must be in one unit."""
    split = {cell: found for cell in dict.fromkeys(cells) if (found := split_quantity(cell))}
    if not split:
        return cells, None
    bare = next((cell for cell in cells if is_number(cell) and cell not in ("0", 0)), None)
    first, model = next(iter(split.items()))
    has_currency = any(each.currency for each in split.values())
    for cell, each in split.items():
        # With nothing bare, 3 d and 5 s are units; beside £1, so is the p of 50p.
        letters = {each.flag, model.flag} - {""}
        if bare is not None and each.unit:
            other = bare
        elif (
            (each.currency, _singular(each.unit)) != (model.currency, _singular(model.unit))
            or (bare is None and len(letters) > 1 and letters <= set("cdfs"))
            or (has_currency and not each.currency)
        ):
            other = first
        else:
            continue
        raise CellError(
            cells.index(cell),
            f"{cell[:40]!r} is not a number in the unit of {other!r}; write all in one unit",
        )
    marks = dict.fromkeys(mark for each in split.values() for mark in each[1:] if mark)
    removed = ", ".join(map(repr, list(marks)[:5]))
    return [split[cell].number if cell in split else cell for cell in cells], removed


def _singular(unit: str) -> str:
    return re.sub(r"(?<=\w\w)(ies|e?s|e|y)$", "", unit)
