"""Calling users' functions: compiled when numba can, in Python with a notice when not."""

import collections
import contextlib
import inspect
import threading
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numba
import numpy as np

from mcsim.errors import InputError, warn
from mcsim.formulas.setting import Setting
from mcsim.plugins.arguments import Arguments, restore
from mcsim.plugins.compiling import borrowed, compile_loop
from mcsim.plugins.decorators import Plugin
from mcsim.plugins.fingerprint import Reach
from mcsim.plugins.former_fingerprint import former_fingerprint

_SIZE_NAMES = ("sizes", "trials", "exposure")

# By fingerprint, so that a worker loads a function once however many tasks carry it. Text is the
# reason why numba refused it.
_compiled: dict[tuple[Any, ...], Any] = {}
_notified: set[tuple[str, ...]] = set()
_gives_path: dict[str, bool] = {}
# By statistic and kind of data: the sequences tried in Python too, and whether any differed.
_tried: collections.Counter[tuple[Any, ...]] = collections.Counter()
_differing: set[tuple[Any, ...]] = set()
_handed_back: collections.Counter[str] = collections.Counter()
_compiling = threading.Lock()

_MANY_HANDED_BACK = 10_000
_TRIALS = 6


def explain(error: BaseException, file: str) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    line = frames[-1].lineno if frames else getattr(error, "lineno", None)
    return f"{file}{f', line {line}' if line else ''}: {type(error).__name__}: {error}"


@dataclass(frozen=True)
class Call:
    plugin: Plugin
    fingerprint: str
    former: str | None = None  # its fingerprint in results of format 1
    without_source: tuple[str, ...] = ()

    @classmethod
    def of(cls, plugin: Plugin) -> Self:
        reach = Reach(plugin.function)
        former = former_fingerprint(plugin.function)
        return cls(plugin, reach.fingerprint, former, tuple(reach.without_source))

    def known_as(self, fingerprint: str | None) -> Self | None:
        """The call that gave the results filed under a fingerprint; None if they are another's."""
        if fingerprint and fingerprint in (self.fingerprint, self.former):
            return replace(self, fingerprint=fingerprint)
        return None

    @property
    def is_former(self) -> bool:
        return self.fingerprint == self.former

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """The function's arguments after the first, with their defaults."""
        parameters = list(inspect.signature(self.plugin.function).parameters.values())[1:]
        return {each.name: each.default for each in parameters}

    def refuse(self, problem: str) -> InputError:
        return InputError(f"the {self.plugin.kind} {self.plugin.name} {problem}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            where = explain(error, self.plugin.function.__code__.co_filename)
            raise self.refuse(f"failed; correct it at {where}") from error

    @contextlib.contextmanager
    def on_trial(self) -> Iterator[None]:
        """Like `blamed`, but a trial in Python that meets log(0) or the like is given up."""
        try:
            with self.blamed():
                yield
        except InputError as error:
            if not _lacks_only_infinity(error.__cause__):
                raise

    def notify(self, topic: str, message: str) -> None:
        """Warn, once in a process."""
        if (key := (self.fingerprint, self.plugin.name, topic)) not in _notified:
            _notified.add(key)
            warn(message)

    def compiled(self, build: Callable[[Any], Any], *example: Any) -> Any:
        """`build(jitted function)`, compiled for these arguments; None if that is impossible."""
        key = (self.fingerprint, build.__name__, _kind_of(example))
        with _compiling:
            if key not in _compiled:
                given = (np.zeros(1, np.int64), 0, *example)
                _compiled[key] = compile_loop(
                    self.plugin.function, build, given, former=self.is_former
                )
        loop = _compiled[key]
        if not isinstance(loop, str):
            return loop
        self.notify(
            "slow",
            f"numba cannot compile {self.plugin.name}, so it runs slowly, in Python ({loop}); "
            "for speed, write that with loops, numbers and NumPy arrays",
        )
        return None

    def each(
        self, count: int, loop: Any, arguments: tuple[Any, ...], in_python: Callable[[int], None]
    ) -> None:
        """Run `loop(place, count, *arguments)`, which keeps the item it is at in place[0].

        Where it raises, Python does that item alone: it has the answer, or can name the line.
        """
        place = np.zeros(1, np.int64)
        while place[0] < count:
            if loop is not None:
                with contextlib.suppress(Exception):
                    loop(place, count, *arguments)
                    return
                _handed_back[self.fingerprint] += 1
            with self.blamed():
                for i in range(place[0], count if loop is None else place[0] + 1):
                    in_python(i)
            place[0] = i + 1
            if _handed_back[self.fingerprint] >= _MANY_HANDED_BACK:
                self.notify(
                    "slow",
                    f"{self.plugin.name} often overflows an integer or adds two "
                    "truth values, and each time runs slowly, in Python; treat that case by an if",
                )

    def notify_of_difference(self) -> None:
        """numba has its own copies of NumPy's functions, and not all are faithful."""
        self.notify(
            "slow",
            f"compiled by numba, {self.plugin.name} gives other values than in Python, so it runs "
            "slowly, in Python; look for small integer types, and sorts that meet ties",
        )


def _kind_of(value: Any) -> Any:
    """What `numba.typeof` would tell apart here, in a hundredth of its time."""
    if isinstance(value, tuple):
        return tuple(map(_kind_of, value))
    return (value.dtype, value.ndim) if isinstance(value, np.ndarray) else type(value)


def _lacks_only_infinity(error: BaseException | None) -> bool:
    """Whether Python raised where compiled code, like NumPy, may go on with inf or NaN."""
    is_domain = isinstance(error, ValueError) and str(error).startswith(
        ("math domain", "expected a")
    )
    return is_domain or isinstance(error, ZeroDivisionError | OverflowError)


def _most_tied(sequences: np.ndarray, count: int) -> np.ndarray:
    ordered = np.sort(sequences[:256].reshape(len(sequences[:256]), -1))
    ties = (np.diff(ordered) == 0).sum(axis=1)
    # A constant sequence shows little.
    return sequences[np.argsort(-(ties % max(ordered.shape[1] - 1, 1)), kind="stable")[:count]]


def agree(expected: np.ndarray, found: np.ndarray) -> bool:
    """To rounding, since numba adds up an array in another order than NumPy."""
    scale = np.abs(np.nan_to_num(expected, posinf=0, neginf=0)).max()
    return np.allclose(found, expected, rtol=0, atol=1e-6 * scale, equal_nan=True)


@numba.njit(nogil=True)
def _store(value: Any, out: np.ndarray, i: int) -> None:
    if out.ndim == 1:
        out[i] = value
        return
    path = np.asarray(value)
    if path.shape != out.shape[1:]:
        raise ValueError
    for k in range(len(path)):
        out[i, k] = path[k]


def _over_sequences(function: Any) -> Any:
    @numba.njit(nogil=True)
    def loop(
        place: np.ndarray, count: int, data: np.ndarray, extra: Any, buffers: Any, out: np.ndarray
    ) -> None:
        place, data, extra, buffers, out = borrowed((place, data, extra, buffers, out))
        for i in range(place[0], count):
            place[0] = i
            restore(buffers)
            _store(function(data[i], *extra), out, i)

    return loop


@dataclass(frozen=True)
class StatisticCall(Call):
    """A `Definition.function`."""

    def __post_init__(self) -> None:
        for name, default in self.arguments.items():
            if name not in (*_SIZE_NAMES, "candidates") and default is inspect.Parameter.empty:
                raise self.refuse(
                    f"takes {name!r}; after the data it may take candidates and sizes"
                )

    def __call__(self, data: np.ndarray, setting: Setting, candidates: range) -> np.ndarray:
        sequences = data if data.shape[2] > 1 else data.reshape(len(data), -1)
        offered = dict.fromkeys(_SIZE_NAMES, setting.sizes)
        offered["candidates"] = np.arange(candidates.start, candidates.stop)
        extra = Arguments({name: offered.get(name, own) for name, own in self.arguments.items()})

        def value(sequence: np.ndarray) -> np.ndarray:
            return self._in_python(sequence, extra, len(candidates))

        def run(some: np.ndarray) -> np.ndarray:
            out = np.empty((len(some), len(candidates)) if gives_path else len(some))
            # The function may write to its data.
            given = np.array(some, float, order="C"), extra.values, extra.buffers, out
            loop = self.compiled(_over_sequences, *given)
            loop = None if kind in _differing else loop
            self.each(len(some), loop, given, lambda i: out.__setitem__(i, value(some[i])))
            return out

        if (gives_path := _gives_path.get(self.fingerprint)) is None:
            gives_path = _gives_path[self.fingerprint] = self._first(value, sequences).ndim > 0
        # Sorts differ only on ties, and only above some length.
        first = sequences[0].ravel()
        has_ties = bool((first == np.floor(first)).all()) or len(set(first.tolist())) < len(first)
        kind = (self.fingerprint, sequences.shape[1:], has_ties)
        if not self.is_former and _tried[kind] < _TRIALS:
            trials = _most_tied(sequences, _TRIALS)
            for sequence, found in zip(trials, run(trials), strict=True):
                with self.on_trial():
                    if kind not in _differing and not agree(value(sequence), found):
                        _differing.add(kind)
                        self.notify_of_difference()
            _tried[kind] += len(trials)
        return run(sequences)

    def _first(
        self, value: Callable[[np.ndarray], np.ndarray], sequences: np.ndarray
    ) -> np.ndarray:
        """The first value that Python can compute."""
        for sequence in sequences[:-1]:
            with self.on_trial():
                return value(sequence)
        with self.blamed():
            return value(sequences[-1])

    def _in_python(self, sequence: np.ndarray, extra: Arguments, count: int) -> np.ndarray:
        value = self.plugin.function(sequence.copy(), **extra.restored())
        if value is None or np.shape(value) not in ((), (count,)):
            given = "nothing" if value is None else f"an array of shape {np.shape(value)}"
            raise self.refuse(f"returned {given}; return a number, or one for each of `candidates`")
        return np.asarray(value, float)


@dataclass(frozen=True)
class PhiCall(Call):
    """φ on arrays, whether it was written for arrays or for one number."""

    def __call__(self, t: np.ndarray) -> np.ndarray:
        with self.blamed():
            with contextlib.suppress(Exception):
                if np.shape(values := self.plugin.function(t)) == t.shape:
                    return np.array(values, float)
            flat, out = np.ascontiguousarray(t).ravel(), np.empty(t.size)
            loop = self.compiled(_over_numbers, flat, out)
            self.each(
                t.size, loop, (flat, out), lambda i: out.put(i, self._or_infinity(flat.item(i)))
            )
            return out.reshape(t.shape)

    def _or_infinity(self, t: float) -> float:
        try:
            return self.plugin.function(t)
        except OverflowError:
            return np.inf


def _over_numbers(function: Any) -> Any:
    @numba.njit(nogil=True)
    def loop(place: np.ndarray, count: int, t: np.ndarray, out: np.ndarray) -> None:
        for i in range(place[0], count):
            place[0] = i
            out[i] = function(t[i])

    return loop
