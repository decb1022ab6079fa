"""What the formulas are told about a sequence and its splits."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np


class MeanModel(NamedTuple):
    """A family whose one parameter is the mean μ of a unit of its first column.

    The unit's variance is constant + linear·μ + quadratic·μ², or is estimated if all three are 0.
    """

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    squared_about: float = math.nan  # if given, μ is the mean of squared deviations from this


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
    mean_model: MeanModel | None = None  # needed for one-sided tests and long-run variances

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

    @cached_property
    def even(self) -> bool:
        """Whether the sections are all of one size."""
        return bool((self.sizes == self.sizes[0]).all())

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
