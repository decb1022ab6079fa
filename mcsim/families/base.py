"""What a family must provide, and the descriptions of data that it works with."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from mcsim.errors import InputError, RowError
from mcsim.families.formulas import Formulas
from mcsim.families.phi import Phi
from mcsim.sampling import Sampler
from mcsim.sampling.laws import CountLaws
from mcsim.values import Reader

Values = Mapping[str, Any]


class NoCandidateError(InputError):
    """The sequence cannot be split anywhere."""


@dataclass(frozen=True)
class Parameter:
    name: str
    read: Reader
    # "changing" is what the test is about; "known" is given to the test; "nuisance" shapes
    # the data only; "violation" makes the data break the test's assumptions.
    role: Literal["changing", "known", "nuisance", "violation"]
    help: str
    default: Any = None
    rank: int = 0  # 0 for a number, 1 for a vector, 2 for a matrix
    per_section: bool = False


@dataclass(frozen=True)
class Model:
    """How sequences arise: `parameters` up to `location`, and then `change` in their place."""

    length: int
    parameters: Values
    location: int | None = None
    change: Values = field(default_factory=dict)

    def regimes(self) -> list[tuple[int, int, Values]]:
        """(start, stop, parameters) of each stretch of sections."""
        if self.location is None:
            return [(0, self.length, self.parameters)]
        after = {**self.parameters, **self.change}
        return [(0, self.location, self.parameters), (self.location, self.length, after)]

    def by_section(self, name: str) -> np.ndarray:
        """A parameter's value in each section, along the first axis."""
        regimes = self.regimes()
        values = np.array([parameters[name] for _, _, parameters in regimes], float)
        return np.repeat(values, [stop - start for start, stop, _ in regimes], axis=0)


@dataclass(frozen=True, eq=False)
class Setting:
    """All that the statistics know about a sequence besides its observations."""

    sizes: np.ndarray  # of each section: trials, exposure or 1
    width: int = 1  # columns of data
    dimension: int = 1  # parameters that may change
    min_side: int = 1  # sections that an estimate needs
    min_length: int = 2
    sizes_are_trials: bool = False
    constants: np.ndarray = field(default_factory=lambda: np.zeros(0))  # for the formulas

    @property
    def length(self) -> int:
        return len(self.sizes)

    @cached_property
    def size_before(self) -> np.ndarray:
        """N1 at k = 0..K."""
        return np.concatenate([[0.0], np.cumsum(self.sizes)])

    @cached_property
    def size_after(self) -> np.ndarray:
        return np.concatenate([np.cumsum(self.sizes[::-1])[::-1], [0.0]])

    @property
    def sample_size(self) -> float:
        return float(self.size_before[-1]) if self.sizes_are_trials else self.length

    @cached_property
    def splits(self) -> range:
        """The k at which both sides have an estimate."""
        filled = self.sizes > 0
        if self.length < self.min_length or not filled.any():
            return range(0)
        first, last = int(filled.argmax()) + 1, self.length - 1 - int(filled[::-1].argmax())
        return range(max(first, self.min_side), min(last, self.length - self.min_side) + 1)


class Sides(NamedTuple):
    """Splits, one a row: the accumulated columns of each side, and the sides' sizes."""

    left: np.ndarray
    right: np.ndarray
    n1: np.ndarray
    n2: np.ndarray


class Family(ABC):
    """A parametric family. Data are float arrays of shape (sections, columns)."""

    name: str
    parameters: tuple[Parameter, ...]
    formulas: Formulas
    multivariate = False
    discrete = False
    sizes_parameter: str | None = None
    # Whether the model fixes the spread of the data, so that they can be overdispersed.
    fixes_spread = False
    # Overridden by the families that have an exact law.
    section_laws: Callable[[Model], CountLaws] | None = None

    def named(self, *roles: str) -> dict[str, Parameter]:
        return {each.name: each for each in self.parameters if not roles or each.role in roles}

    def complete(self, given: Values) -> dict[str, Any]:
        """The given parameters with defaults for the others, where there are any."""
        defaults = {each.name: each.default for each in self.parameters if each.default is not None}
        return {**defaults, **given}

    def check_model(self, model: Model) -> None:  # noqa: B027
        """Raise an `OptionError` if parameters that are each valid do not fit together."""

    def width(self, parameters: Values) -> int:
        return 1

    @abstractmethod
    def setting(self, length: int, width: int, known: Values) -> Setting: ...

    @abstractmethod
    def sampler(self, model: Model) -> Sampler: ...

    @abstractmethod
    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        """D_φ between the estimates of the two sides."""

    def check_phi(self, setting: Setting) -> None:  # noqa: B027
        """Raise an `OptionError` if D_φ is out of reach."""

    def needed_for_data(self, given: Values) -> set[str]:
        """The parameters without which a user's data cannot be tested."""
        return {name for name, each in self.named("known").items() if each.default is None}

    def check_data(self, data: np.ndarray, known: Values) -> None:  # noqa: B027
        """Raise a `RowError` at the first observation that the family cannot produce."""

    def prepare(self, data: np.ndarray, known: Values) -> tuple[np.ndarray, Values]:
        """The data and known values of one sequence, as the statistics should see them."""
        return data, known

    @abstractmethod
    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        """Maximum-likelihood estimates of the changing parameters."""

    @abstractmethod
    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        """The fitted mean and variance of each cell, in a form that broadcasts against `data`."""

    def fit(self, data: np.ndarray, known: Values, location: int) -> Model:
        """The fitted model with one change."""
        before = self.estimate(data[:location], section_slice(self, known, 0, location))
        after = self.estimate(data[location:], section_slice(self, known, location, len(data)))
        return Model(len(data), self.complete({**known, **before}), location, after)

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        """Sequences on which the statistics have their law under no change, given these data.

        By default the statistics are pivotal, so any member of the family will do.
        """
        return self.sampler(Model(len(data), self.complete(known)))


def section_sizes(value: Any, length: int) -> np.ndarray:
    return np.full(length, value, float) if np.isscalar(value) else np.array(value, float)


def section_slice(family: Family, known: Values, start: int, stop: int) -> Values:
    """The known values of a stretch of sections."""
    name = family.sizes_parameter
    if name is None or name not in known or np.isscalar(known[name]):
        return known
    return {**known, name: known[name][start:stop]}


def refuse_rows(bad: np.ndarray, describe: Callable[..., str]) -> None:
    """Raise for the first true cell of `bad`; `describe` gets that cell's index."""
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        raise RowError(int(index[0]), describe(*index))


def ratio(top: Any, bottom: float) -> Any:
    return top / bottom if bottom else top * math.nan
