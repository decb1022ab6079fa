"""What a cell or a column holds, as far as is needed to find the table."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mcsim.readers.dates import MONTHS, is_date, plain_words, read_dates
from mcsim.readers.levels import has_meaning
from mcsim.readers.numbers import is_absent, is_missing, is_number
from mcsim.readers.units import is_flagged, is_quantity

Fits = Callable[[Any], bool]

_SPOILT_NUMBER = re.compile(
    r"([-+<>~$€£(]|about|around|approx\.?|circa|ca\.)?\s*(\d\S*|[Ii]nf(inity)?)"
)


def is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not is_number(cell) and not is_missing(cell)


def is_heading(cell: Any) -> bool:
    """Text that is not a mistyped or censored number, such as 11x0 or <5."""
    return is_text(cell) and not _SPOILT_NUMBER.fullmatch(cell) and not is_flagged(cell)


def is_plain(cell: Any) -> bool:
    return is_number(cell) or is_flagged(cell)


def _is_spelt_date(cell: Any) -> bool:
    return not is_number(cell) and is_date(cell)


def _is_amount(cell: Any) -> bool:
    return is_number(cell) or is_quantity(cell)


def kind_of(column: Sequence[Any]) -> Fits | None:
    """The test that a column's values pass, allowing for a title and a header above them."""
    if all(map(is_number, column[1:])) and len(column) > 1:
        return is_plain
    filled = [cell for cell in column if not is_absent(cell)]
    for fits in (is_plain, _is_spelt_date, _is_amount):
        count = sum(map(fits, filled))
        if count >= max(len(filled) - count - 2, min(len(column) / 3, 3)):
            return fits
    return None


def kind_of_words(column: Sequence[Any]) -> Fits | None:
    """For a table with no numbers or dates: the test for a column of two recurring words."""
    words = [plain_words(cell) for cell in column if not is_missing(cell)]
    levels = set(words[len(words) // 10 + 1 :])
    if len(words) < 4 or len(levels) > 2:
        return has_meaning if 2 * sum(map(has_meaning, words)) > len(words) > 3 else None
    if len(levels) == 1 and len(set(words[1:])) == 2:
        levels = set(words[1:])
    return lambda cell: plain_words(cell) in levels or has_meaning(cell)


def periods_across(row: Sequence[Any]) -> list[int]:
    """The cells of a header that name successive periods, if it has a run of them."""
    months = [j for j, cell in enumerate(row) if is_text(cell) and plain_words(cell) in MONTHS]
    if len(months) >= 6:
        return months
    probe = [*row[:12], *row[len(row) // 2 :][:4]]
    if len(row) < 4 or sum(map(is_date, probe)) < 3:
        return []
    for reading in read_dates(row).values():
        dated = np.flatnonzero(np.isfinite(reading.days))
        steps = np.diff(reading.days[dated])
        if len(dated) < max(4, len(row) / 3):
            continue
        # Counts may lie among the years, but do not go up in even steps.
        if not all(is_number(row[j]) for j in dated.tolist()) or (
            steps.all() and np.mean(np.abs(steps - np.median(steps)) <= 3) >= 0.7
        ):
            return dated.tolist()
    return []
