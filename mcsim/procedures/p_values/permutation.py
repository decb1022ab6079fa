"""The sections in random order, which is exact whenever they are exchangeable."""

import functools

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import inline, kernel
from mcsim.jit.lanes import LANES, lane_numbers, maximum, splat
from mcsim.jit.views import lane_array, lanes
from mcsim.procedures.noise import Allowance, fit_line
from mcsim.procedures.p_values.contract import Method
from mcsim.procedures.p_values.sums import Sums, observed_sums, signs
from mcsim.procedures.resamples import Batch, has_equal_sizes
from mcsim.sampling.streams import MAIN, next_word, open_streams
from mcsim.statistics.statistic import Statistic

# Half a random word picks a place, whose chance is then off by less than 2⁻³².
_HALF = 2**32 - 1


def _check(family: Family, setting: Setting, statistic: Statistic) -> None:
    if not has_equal_sizes(setting):
        raise OptionError(
            "p_value",
            f"sections with unequal {family.sizes_parameter} are not exchangeable, so they cannot "
            "be permuted; use robust, which also allows for overdispersion",
        )


class Permutations:
    def __init__(self, batch: Batch) -> None:
        self._keys, self._filled = batch.keys(), batch.setting.sizes > 0
        data = batch.data if self._filled.all() else batch.data[:, self._filled]
        self._lines = fit_line(data.mT).mT if batch.family.has_trend else None
        rows = data if self._lines is None else data - self._lines
        self._rows = np.require(rows, float, ["C", "W"])
        self._batch = batch

    def draw(self, owners: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
        length, width = self._rows.shape[1:]
        shuffled = out if length == out.shape[1] else lane_array(len(out), length, width)
        _shuffle_groups(self._keys, owners, firsts, self._rows, _places(length), shuffled)
        if shuffled is not out:
            out[:, self._filled], out[:, ~self._filled] = shuffled, 0
        if self._lines is not None:
            out += self._lines[owners, ..., None]

    def compare(self, owners: np.ndarray, firsts: np.ndarray) -> np.ndarray | None:
        """The resamples' `signs` by [g, lane], or None. No permutation alters a sum of squares."""
        if (sums := self._sums) is None:
            return None
        length, found = self._rows.shape[1], lane_array(len(owners))
        room = (lane_array(length, 1), _places(length))
        _largest_sums(self._keys, owners, firsts, sums.centred, sums.weights, room, found)
        return signs(found, sums.largest[owners, None])

    @functools.cached_property
    def _sums(self) -> Sums | None:
        return observed_sums(self._batch)


def _places(length: int) -> np.ndarray:
    return lane_array(length + 1, dtype=np.uint64)


@inline
def _shuffle(
    key: np.ndarray, first: int, rows: np.ndarray, places: np.ndarray, out: np.ndarray
) -> None:
    """Fisher and Yates's, inside out: row k takes one of k + 1 places, whose row moves to k."""
    length, width = rows.shape
    stream, chosen = open_streams(key, first, 0, MAIN), lanes(places)
    step = width * LANES & _HALF
    for k in range(0, length, 2):
        word, stream = next_word(stream)
        chosen[k] = ((word >> 32) * (k + 1 & _HALF) >> 32) * step + lane_numbers()
        chosen[k + 1] = ((word & _HALF) * (k + 2 & _HALF) >> 32) * step + lane_numbers()
    for column in range(width):
        cells, values = out[0, column], rows[:, column]
        for k in range(np.uint64(length)):
            value, own, row = values[k], places[k], out[k, column]
            for lane in range(LANES):
                place = own[lane]
                row[lane] = cells[place]
                cells[place] = value


@kernel
def _shuffle_groups(
    keys: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    for group in range(len(out)):
        _shuffle(keys[owners[group]], firsts[group], rows[owners[group]], places, out[group])


@kernel
def _largest_sums(
    keys: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    room: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    shuffled, places = room
    for group in range(len(out)):
        _shuffle(keys[owners[group]], firsts[group], rows[owners[group]], places, shuffled)
        total = largest = splat(0.0)
        for k in range(len(weights)):
            total += lanes(shuffled)[k, 0]
            largest = maximum(largest, total * total * weights[k])
        lanes(out)[group] = largest


PERMUTATION = Method(resamples=Permutations, check=_check, allowance=Allowance(any_law=True))
