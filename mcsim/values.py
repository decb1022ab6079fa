"""Single values as people write them: 1e5, 100_000, 2/3, .05, Binomial.

Each reader takes text or a Python value, and raises an `OptionError` that `at` gives a name.
"""

import contextlib
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from mcsim.errors import OptionError, RowError, brief, suggest

Reader = Callable[[Any], Any]


@contextlib.contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Say where the errors raised inside belong."""
    try:
        yield
    except OptionError as error:
        raise error.within(*path) from None


def refuse(problem: str) -> OptionError:
    return OptionError((), problem)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def number(value: Any) -> float:
    """Any real number or infinity; never NaN."""
    result = math.nan
    with contextlib.suppress(ValueError, ZeroDivisionError, OverflowError):
        if isinstance(value, str):
            top, slash, bottom = (
                value.lower().replace("−", "-").replace(".inf", "inf").partition("/")
            )
            result = float(top) / float(bottom) if slash else float(top)
        elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            result = float(value)
    if math.isnan(result):
        raise refuse(f"{brief(value)} is not a number; {_number_fix(value)}")
    return result + 0.0


def _number_fix(value: Any) -> str:
    if isinstance(value, str) and value.endswith("%"):
        return "write a fraction, such as 0.05 for 5%"
    if isinstance(value, str) and re.fullmatch(r"[-\d., ]+", value):
        return "use a decimal point and no thousands separator, and put a list in [brackets]"
    return "write one such as 0.5, 1e-3 or 2/3"


def within(low: float, high: float, *, ends: str = "[]", fix: str = "") -> Reader:
    """A reader of numbers in an interval whose ends are as in "[)"."""

    def read(value: Any) -> float:
        x = number(value)
        if not (low < x < high or (x == low and ends[0] == "[") or (x == high and ends[1] == "]")):
            interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
            raise refuse(f"{x:g} is out of range; use a number in {interval}{fix and f', {fix}'}")
        return x

    return read


def whole(low: int, high: int) -> Reader:
    def read(value: Any) -> int:
        x = number(value)
        exact: Any = x
        # A float cannot hold every long seed.
        if isinstance(value, numbers.Integral):
            exact = int(value)
        elif isinstance(value, str) and abs(x) < 1e300 and x and "/" not in value:
            exact = Decimal(value.replace("−", "-"))
        if not low <= exact <= high or exact != int(exact):
            limit = f"{high:,}" if high <= 10**15 else f"{high:.1e}"
            raise refuse(f"{value} will not do; use a whole number from {low:,} to {limit}")
        return int(exact)

    return read


def flag(value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    meaning = {"true": True, "yes": True, "false": False, "no": False}.get(str(value).lower())
    if meaning is None:
        raise refuse(f"{brief(value)} is neither true nor false; write one of them")
    return meaning


def plain_name(value: Any) -> str:
    return re.sub(r"[\s-]+", "_", str(value).strip().lower())


def one_of(names: Iterable[str]) -> Reader:
    known = list(names)

    def read(value: Any) -> str:
        if (name := plain_name(value)) not in known:
            raise refuse(f"{brief(value)} is unknown; {suggest(name, known)}")
        return name

    return read


def vector(read_item: Reader, example: str) -> Reader:
    def read(value: Any) -> tuple[Any, ...]:
        if not is_list(value) or len(value) == 0:
            raise refuse(f"{brief(value)} is not a list of values; write one such as {example}")
        items: list[Any] = []
        try:
            for item in value:
                items.append(read_item(item))
        except OptionError as error:
            raise error.within(len(items)) from None
        return tuple(items)

    return read


def as_written(x: float) -> Fraction:
    """The fraction that a float stands for, so that 0.07 × 100 is 7 and 1/3 × 9 is 3."""
    return Fraction(x).limit_denominator(10**10)


read_alpha = within(0, 1, ends="()", fix="such as 0.05 for 5%")
read_trim = within(0, 0.5, ends="[)", fix="the share left out at each end, such as 0.05")
read_seed = whole(0, 2**128 - 1)
read_jobs = whole(1, 4096)


def refuse_rows(bad: np.ndarray, describe: Callable[..., str]) -> None:
    """Raise for the first true cell of `bad`; `describe` gets that cell's index."""
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        raise RowError(int(index[0]), describe(*index))


def read_option(options: Mapping[str, Any], name: str, read: Reader, default: Any = None) -> Any:
    with at(name):
        return default if options.get(name) is None else read(options[name])
