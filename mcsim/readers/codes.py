"""Numbers that stand for no data, such as -999."""

import contextlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcsim.errors import OptionError, brief
from mcsim.readers.numbers import tidy
from mcsim.values import is_list, number

_NINES = [float(f"{'9' * a}.{'9' * b}") for a in range(1, 10) for b in range(5) if a + b > 1]
_OTHERS = [float(each) for n in range(3, 7) for each in ("7" * n, "8" * n, "9" * (n - 1) + "8")]
_OTHERS += [997, 9997, 99997, 999.25, 3.4e38]
_FILLS = [32767, 32768, 65535, 2**31 - 1, 2**31, 1e20, 1e30, 1e35, 1e36, 9.96921e36, 9.99e8]
_FILLS += [6999, 7999, 9990, 9.999e20, 9.99e33, 1e34, 3.4028235e38]
_SIZES = np.array([*_NINES, *_OTHERS, *_FILLS])
_CODES = np.concatenate([_SIZES, -_SIZES, [-1, -9, -77, -88, -98, -111, -1111, -555, -666]])
# Files often keep them in single precision.
_CODES = np.union1d(_CODES, _CODES.astype(np.float32))


@dataclass(frozen=True)
class Missing:
    """What the user says stands for no data."""

    numbers: tuple[float, ...] = ()
    texts: frozenset[str] = frozenset()
    guess: bool = True  # whether to look for codes that were not named

    @classmethod
    def read(cls, given: Any) -> "Missing":
        numbers, texts = [], set()
        for each in given if is_list(given) else [] if given is None else [given]:
            if isinstance(each, str):
                each = tidy(each).casefold()
                texts.add(each)
                with contextlib.suppress(OptionError):
                    numbers.append(number(each.replace(",", ".")))
            elif isinstance(each, int | float | np.number):
                numbers.append(float(each))
            else:
                fix = 'give a code such as -999, a list of them, or "none"'
                raise OptionError("missing", f"{brief(each)} will not do; {fix}")
        return cls(tuple(numbers), frozenset(texts - {"none"}), "none" not in texts)

    def names(self, cell: Any) -> bool:
        return isinstance(cell, str) and cell.strip().casefold() in self.texts

    def exact_and_single(self) -> np.ndarray:
        """The numbers, and what single precision makes of them."""
        single = [np.float32(x) for x in self.numbers if x != np.round(x) or 1e15 < abs(x) < 1e38]
        return np.append(self.numbers, single)

    def blanked(self, values: np.ndarray) -> np.ndarray:
        if not self.numbers:
            return values
        return np.where(np.isin(values, self.exact_and_single()), np.nan, values)


class Suspect(NamedTuple):
    row: int
    code: str
    problem: str
    is_clear: bool


def suspected_code(values: np.ndarray) -> Suspect | None:
    """A customary code that lies far outside all the other values of a column."""
    ends = [np.fmin.reduce(values), np.fmax.reduce(values)]
    if vast := _vast(values, max(ends, key=abs)):
        return vast
    if not np.isin(ends, _CODES).any():
        return _recurring_outlier(values, ends[0])
    rest = values[np.isfinite(values) & ~np.isin(values, _CODES)]
    if len(rest) < 3:
        return None
    found = []
    for code in np.intersect1d(ends, _CODES):
        low, high = rest.min(), rest.max()
        gap, spread, rows = max(low - code, code - high), high - low, np.flatnonzero(values == code)
        if gap < abs(code) / 10 or low == high == -code:  # as 99.9 beside 100, or signs
            continue
        wrong_sign = code < -1 and low >= 0 and len(rest) >= 8
        # An outbreak may well bring 99 cases, once.
        far = 10 if code == 99 and len(rows) == 1 else 3
        is_clear = not -1 <= code < 10 and (gap > far * spread > 0 or wrong_sign)
        recurs = len(rows) > 1 and low > 1 if code == -1 else len(rows) > 2 and gap > spread / 2
        if is_clear or gap > spread or recurs:
            found.append(_suspect(code, rows, rest, is_clear=bool(is_clear)))
    return max(found, key=lambda each: each.is_clear, default=None)


def _vast(values: np.ndarray, end: float) -> Suspect | None:
    """A fill value, however it was rounded: a billion times the size of anything else."""
    if not 1e15 < abs(end) < np.inf:
        return None
    rest = values[np.isfinite(values) & (np.abs(values) != abs(end))]
    if len(rest) >= 3 and 0 < 1e9 * np.abs(rest).max() < abs(end):
        return _suspect(end, np.flatnonzero(values == end), rest, is_clear=True)
    return None


def _recurring_outlier(values: np.ndarray, least: float) -> Suspect | None:
    """An agency's own code: one negative number, again and again, far below all the others."""
    if not -np.inf < least < 0 or len(rows := np.flatnonzero(values == least)) < 2:
        return None
    rest = values[np.isfinite(values) & (values != least)]
    if len(rest) >= 8 and rest.min() - least > 3 * np.ptp(rest) > 0:
        return _suspect(least, rows, rest, is_clear=False)
    return None


def _suspect(code: float, rows: np.ndarray, rest: np.ndarray, *, is_clear: bool) -> Suspect:
    shown = f"{code:.10g}" if code == round(code) and abs(code) < 1e10 else f"{code:.7g}"
    if code not in Missing.read(shown).exact_and_single():  # it must work as printed
        shown = repr(float(code))
    problem = (
        f"{shown} looks like a code for no data: it is in {len(rows):,} "
        f"row{'s' * (len(rows) > 1)}, and the others lie from {rest.min():g} to {rest.max():g}"
    )
    return Suspect(int(rows[0]), shown, problem, is_clear)
