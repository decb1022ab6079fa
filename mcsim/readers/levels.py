"""Text with two levels, such as Y and N, as ones and zeros."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsim.readers.numbers import is_missing, is_number, tidy

_ONES = "1 y yes t true success pass positive pos + present on ja j oui si sí sim"
_ZEROS = "0 n no f false failure fail negative neg absent off nein nee non não"
_MEANING = dict.fromkeys(_ONES.split(), 1.0) | dict.fromkeys(_ZEROS.split(), 0.0)
_NEGATIONS = ("not ", "no ", "non-", "non", "un", "in")


def _level(cell: Any) -> str | None:
    cell = tidy(cell)
    return None if is_missing(cell) else str(cell).casefold()


def has_meaning(cell: Any) -> bool:
    """Whether the word itself says which level it is."""
    return _level(cell) in _MEANING


def two_levels(
    cells: Sequence[Any], order: Sequence[Any] | None = None
) -> tuple[np.ndarray, str] | None:
    """The values, and a sentence on what they mean; None if the cells are not of this kind.

    Where the words do not say, 1 is the later in `order`, or else in the alphabet.
    """
    level_of = {cell: _level(cell) for cell in dict.fromkeys(cells)}
    spelt = {level: cell for cell, level in level_of.items() if level is not None}
    if all(map(is_number, spelt.values())) and not spelt.keys() & {"yes", "no", "true", "false"}:
        return None
    if spelt.keys() <= _MEANING.keys() and (
        len(spelt) != 2 or len({_MEANING[level] for level in spelt}) == 2
    ):
        meaning = {level: _MEANING[level] for level in spelt}
    elif len(spelt) == 2:
        ranked = sorted(spelt) if order is None else [*dict.fromkeys(map(_level, order))]
        zero, one = (level for level in ranked if level in spelt)
        if one.removesuffix(zero) in _NEGATIONS:
            zero, one = one, zero
        meaning = {zero: 0.0, one: 1.0}
    else:
        return None
    value_of = {cell: meaning.get(level or "", np.nan) for cell, level in level_of.items()}
    said = ", ".join(f"{str(spelt[level])[:30]!r} as {x:g}" for level, x in meaning.items())
    return np.array([value_of[cell] for cell in cells]), f"counted {said}"
