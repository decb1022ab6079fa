"""Options as the user would write them: keywords in Python, and flags on the command line."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

_FLAGS = ContextVar("flags", default=False)


@contextlib.contextmanager
def as_flags() -> Iterator[None]:
    token = _FLAGS.set(True)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def named(option: str) -> str:
    return f"--{option.rstrip('_').replace('_', '-')}" if _FLAGS.get() else option


def spelt(**options: Any) -> str:
    """
    >>> spelt(p_value="robust")
    'p_value="robust"'
    >>> with as_flags():
    ...     spelt(p_value="robust")
    '--p-value robust'
    """
    if _FLAGS.get():
        return " ".join(f"{named(name)} {value}" for name, value in options.items())
    return ", ".join(f"{name}={value!r}".replace("'", '"') for name, value in options.items())
