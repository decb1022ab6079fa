"""A batch of sequences, and the centred sums from which most statistics of a mean are made."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsim.formulas.setting import MeanModel, Setting
from mcsim.jit.batches import over_sequences
from mcsim.jit.elementary import difference_of_products
from mcsim.jit.views import View, lane_array

# By name: the memory, and the array that was last made of it.
Buffers = dict[str, tuple[np.ndarray, np.ndarray]]


class CentredSums(NamedTuple):
    sums: np.ndarray  # S_k for k = 0..K
    variance: np.ndarray  # of the grand total, as the statistic assumes it: Kσ²
    size_before: np.ndarray


class Path(NamedTuple):
    """A statistic at k = 0..K, with the sums that give its direction and long-run variance."""

    values: np.ndarray
    centred: Callable[[], CentredSums]


@over_sequences
def _centre(
    x: View, sums: View, variance: View, size_before: np.ndarray, model: MeanModel, even: bool
) -> None:
    length, about = x.shape[0], model.squared_about
    squared, size = about == about, size_before[length]
    # Sums are taken from the first value, so that an offset does not cancel and ties give 0.
    zero, first = x[0] * 0.0, x[0]
    origin = ((first - about) * (first - about) if squared else first) if even else zero
    sums[0] = total = zero
    for k in range(length):
        value = (x[k] - about) * (x[k] - about) if squared else x[k]
        sums[k + 1] = total = total + (value - origin)
    squares = previous = zero
    for k in range(1, length + 1):
        current = difference_of_products(sums[k], size, total, size_before[k]) * (1 / size)
        squares += (current - previous) * (current - previous)
        sums[k] = previous = current
    total += origin * length
    assumed = model.constant * size + (model.linear * size + model.quadratic * total) * total / size
    variance[0] = assumed if model.constant or model.linear or model.quadratic else squares


class Sequences:
    """data[sequence, section, column], or data[group, section, column, lane].

    `buffers` may be handed on from one batch to the next.
    """

    def __init__(self, data: np.ndarray, setting: Setting, buffers: Buffers | None = None) -> None:
        self.data, self.setting = data, setting
        self.in_lanes = data.ndim == 4
        self._buffers = {} if buffers is None else buffers

    def buffer(self, name: str, rows: int) -> np.ndarray:
        """Uninitialised room for so many numbers a sequence."""
        count = len(self.data)
        return self.scratch(name, count, rows) if self.in_lanes else np.empty((count, rows))

    def scratch(self, name: str, *shape: int) -> np.ndarray:
        """Uninitialised lanes, kept for the next batch since fresh pages are slow to come."""
        memory, array = self._buffers.get(name, (None, None))
        if array is None or array.shape[:-1] != shape:
            size = math.prod(shape)
            memory = lane_array(size) if memory is None or len(memory) < size else memory
            array = memory[:size].reshape(*shape, -1)
            self._buffers[name] = memory, array
        return array

    def centre(self, name: str, values: np.ndarray) -> CentredSums:
        """Of one value a section, with their own variance."""
        return self._centred(name, values, np.arange(values.shape[1] + 1.0), MeanModel(), True)

    def _centred(
        self, name: str, x: np.ndarray, size_before: np.ndarray, model: MeanModel, even: bool
    ) -> CentredSums:
        sums, variance = self.buffer(name, len(size_before)), self.buffer(f"{name} variance", 1)
        _centre(np.require(x, float, ["C", "W"]), sums, variance, size_before, model, even)
        return CentredSums(sums, variance, size_before)

    @cached_property
    def about_mean(self) -> CentredSums:
        """As the family sees them: with its variance, and weighted by trials or exposure."""
        setting = self.setting
        assert setting.mean_model is not None
        return self._centred(
            "mean", self.data[:, :, 0], setting.size_before, setting.mean_model, setting.even
        )

    @cached_property
    def observations(self) -> np.ndarray:
        """One number a section. Counts of unequal sizes are rates, and empty sections left out."""
        if self.setting.even:
            return np.require(self.data[:, :, 0], float, ["C", "W"])
        sizes = self.setting.sizes
        divisors = sizes[sizes > 0, None] if self.in_lanes else sizes[sizes > 0]
        return np.compress(sizes > 0, self.data[:, :, 0], axis=1) / divisors

    def at_every_section(self, values: np.ndarray) -> np.ndarray:
        """A path, with the empty sections that `observations` left out put back."""
        if values.shape[1] == self.setting.length + 1:
            return values
        return np.take(values, np.r_[0, np.cumsum(self.setting.sizes > 0)], axis=1)
