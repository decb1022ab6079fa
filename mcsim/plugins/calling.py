"""Calling users' functions: compiled when numba can, in Python with a notice when not."""

import contextlib
import inspect
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from mcsim.errors import InputError, RowError, warn
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.lanes import LANES
from mcsim.plugins.decorators import Plugin
from mcsim.sampling import Sampler
from mcsim.sampling.streams import numpy_generator
from mcsim.scenarios.model import Model

_SIZE_NAMES = ("sizes", "trials", "exposure")

# By fingerprint, so that a worker compiles once however many tasks carry the function. None
# marks a function that numba refused.
_compiled: dict[tuple[str, ...], Any] = {}
_gives_path: dict[str, bool] = {}
_compiling = threading.Lock()


def explain(error: BaseException, file: str) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    line = frames[-1].lineno if frames else getattr(error, "lineno", None)
    return f"{file}{f', line {line}' if line else ''}: {type(error).__name__}: {error}"


@dataclass(frozen=True)
class Call:
    plugin: Plugin
    fingerprint: str

    @property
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

    def compiled(self, build: Callable[[Any], Any], *example: Any) -> Any:
        """`build(jitted function)`, compiled for these arguments; None if that is impossible."""
        signature = tuple(numba.typeof(each) for each in example)
        key = (self.fingerprint, self.plugin.kind, str(signature))
        with _compiling, warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            if key not in _compiled:
                jit = numba.njit(nogil=True, error_model="numpy", boundscheck=True)
                try:
                    _compiled[key] = build(jit(self.plugin.function))
                    _compiled[key].compile(signature)
                except Exception:
                    _compiled[key] = None
                    warn(f"numba cannot compile {self.plugin.name}, so it runs slowly, in Python")
            return _compiled[key]


def _over_sequences(function: Any) -> Any:
    @numba.njit(nogil=True)
    def loop(data: np.ndarray, extra: tuple[Any, ...], out: np.ndarray) -> None:
        for i in range(len(data)):
            out[i] = function(data[i].copy(), *extra)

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
        offered = dict.fromkeys(_SIZE_NAMES, setting.sizes.copy())
        offered["candidates"] = np.arange(candidates.start, candidates.stop)
        extra = {name: offered.get(name, default) for name, default in self.arguments.items()}
        with self.blamed():
            if self.fingerprint not in _gives_path:
                first = self._in_python(sequences[0], extra, len(candidates))
                _gives_path[self.fingerprint] = first.ndim > 0
            shape = (len(data), len(candidates)) if _gives_path[self.fingerprint] else len(data)
            out = np.empty(shape)
            if not self._run_compiled(sequences, tuple(extra.values()), out):
                out[:] = [self._in_python(each, extra, len(candidates)) for each in sequences]
        return out

    def _in_python(self, sequence: np.ndarray, extra: dict[str, Any], count: int) -> np.ndarray:
        value = self.plugin.function(sequence.copy(), **extra)
        if value is None or np.shape(value) not in ((), (count,)):
            given = "nothing" if value is None else f"an array of shape {np.shape(value)}"
            raise self.refuse(f"returned {given}; return a number, or one for each of `candidates`")
        return np.asarray(value, float)

    def _run_compiled(self, sequences: np.ndarray, extra: tuple[Any, ...], out: np.ndarray) -> bool:
        # A failure is left to the run in Python, which can name the line.
        with contextlib.suppress(Exception):
            if loop := self.compiled(_over_sequences, sequences, extra, out):
                loop(sequences, extra, out)
                return True
        return False


@dataclass(frozen=True)
class PhiCall(Call):
    """φ on arrays, whether it was written for arrays or for one number."""

    def __call__(self, t: np.ndarray) -> np.ndarray:
        with self.blamed():
            with contextlib.suppress(Exception):
                if np.shape(values := self.plugin.function(t)) == t.shape:
                    return np.array(values, float)
            flat, out = np.ascontiguousarray(t).ravel(), np.empty(t.size)
            if loop := self.compiled(_over_numbers, flat, out):
                loop(flat, out)
            else:
                out[:] = [self._or_infinity(each) for each in flat.tolist()]
            return out.reshape(t.shape)

    def _or_infinity(self, t: float) -> float:
        try:
            return self.plugin.function(t)
        except OverflowError:
            return np.inf


def _over_numbers(function: Any) -> Any:
    @numba.njit(nogil=True)
    def loop(t: np.ndarray, out: np.ndarray) -> None:
        for i in range(len(t)):
            out[i] = function(t[i])

    return loop


@dataclass(frozen=True)
class GeneratorCall(Call):
    def sampler(self, family: Family, model: Model, setting: Setting) -> Sampler:
        offered: dict[str, Any] = {
            name: np.array(value) if isinstance(value, tuple) else value
            for name, value in model.parameters.items()
        }
        offered |= {name: model.by_section(name) for name in family.named("changing")}
        sizes = setting.sizes.astype(np.int64) if setting.sizes_are_trials else setting.sizes
        offered |= {
            "length": model.length,
            "sizes": sizes,
            family.sizes_parameter or "sizes": sizes,
        }
        extra = {name: offered.get(name, default) for name, default in self.arguments.items()}
        compiled = self.compiled(lambda f: f, np.random.default_rng(0), *extra.values())

        def one(key: np.ndarray, replicate: int) -> Any:
            values = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in extra.items()}
            if compiled:
                with contextlib.suppress(Exception):
                    return compiled(numpy_generator(key, replicate), *values.values())
            return self.plugin.function(numpy_generator(key, replicate), **values)

        def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
            for i in range(len(out) * LANES):
                with self.blamed():
                    sequence = np.asarray(one(key, first + i), float)
                out[i // LANES, :, :, i % LANES] = self._checked(sequence, family, model, setting)

        return draw

    def _checked(self, data: np.ndarray, family: Family, model: Model, to: Setting) -> np.ndarray:
        shape = (to.length, to.width) if family.multivariate else (to.length,)
        if data.shape not in (shape, (to.length, to.width)):
            raise self.refuse(f"returned an array of shape {data.shape}; return one of {shape}")
        if not (np.abs(data) < 1e100).all():
            raise self.refuse("returned a value that is NaN, infinite or above 1e100; correct it")
        data = data.reshape(to.length, to.width)
        try:
            family.check_data(data, model.parameters)
        except RowError as error:
            raise self.refuse(f"returned data that are not {family.name}: {error}") from None
        return data
