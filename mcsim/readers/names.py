"""Names of columns, rows and sheets: how they are matched, and how messages list them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from mcsim.errors import brief, suggest

_MOST_LISTED = 6


def column_key(name: Any) -> str:
    """What is left of a name without case, spacing, underscores and a comment mark."""
    return re.sub(r"[\s_-]+", " ", str(name).lstrip("#%*!")).strip().casefold()


def a_few(names: Sequence[Any]) -> str:
    if len(names) <= _MOST_LISTED:
        return ", ".join(map(brief, names))
    return f"{a_few(names[: _MOST_LISTED - 2])} and {len(names) - _MOST_LISTED + 2:,} more"


def nearest(word: str, known: Iterable[str]) -> str:
    """The fix for a name that is not among `known`, however many those are."""
    names = list(known)
    fix = suggest(word, names[:2000])
    return fix if fix.startswith("did you") else f"use one of {a_few(names)}"


def as_argument(name: Any) -> str:
    """As it would be typed after a flag."""
    return str(name) if re.fullmatch(r"[\w.=-]{1,60}", str(name)) else brief(str(name))
