"""Errors and warnings meant for users."""

import contextlib
import contextvars
import difflib
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the place and the fix."""


class McsimWarning(UserWarning):
    """A result was produced, but it needs care."""


class OptionError(InputError):
    """A bad value of one option. `path` lets a config point at the line, a command at the flag."""

    def __init__(self, path: str | tuple[str | int, ...], problem: str) -> None:
        self.path = (path,) if isinstance(path, str) else path
        self.problem = problem
        super().__init__(self.path, problem)

    def __str__(self) -> str:
        name = ".".join(part for part in self.path if isinstance(part, str))
        return f"{name}: {self.problem}" if name else self.problem

    def within(self, *path: str | int) -> "OptionError":
        return OptionError((*path, *self.path), self.problem)


class RowError(InputError):
    """A bad observation. `row` counts from 0; a file reader turns it into a line."""

    def __init__(self, row: int, problem: str) -> None:
        self.row = row
        self.problem = problem
        super().__init__(row, problem)

    def __str__(self) -> str:
        return f"row {self.row + 1}: {self.problem}"


_noted: contextvars.ContextVar[list[str]] = contextvars.ContextVar("noted")


@contextlib.contextmanager
def noting_warnings(messages: list[str]) -> Iterator[list[str]]:
    """Add to `messages` what this thread warns of meanwhile, so that a result can carry it."""
    token = _noted.set(messages)
    try:
        yield messages
    finally:
        _noted.reset(token)


def warn(message: str) -> None:
    _noted.get([]).append(message)
    warnings.warn(message, McsimWarning, stacklevel=3)


def brief(value: Any) -> str:
    """A value as it is quoted in a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggest(word: Any, known: Iterable[str]) -> str:
    """The fix for a name that is not among `known`."""
    names = list(known)
    close = difflib.get_close_matches(str(word).lower()[:80], names, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else "use one of " + ", ".join(names)


class NoCandidateError(InputError):
    """The sequence cannot be split anywhere."""


class CancelledError(Exception):
    """The caller asked the simulation to stop."""


def check_cancelled(cancel: threading.Event | None) -> None:
    if cancel and cancel.is_set():
        raise CancelledError
