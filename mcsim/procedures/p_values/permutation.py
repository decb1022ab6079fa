"""The sections in random order, which is exact whenever they are exchangeable."""

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import kernel
from mcsim.jit.lanes import LANES, lane_numbers
from mcsim.jit.views import lane_array, lanes, take
from mcsim.procedures.noise import Allowance, fit_line, has_trend
from mcsim.procedures.p_values.contract import Method
from mcsim.procedures.resamples import Batch, has_equal_sizes
from mcsim.sampling.streams import MAIN, next_word, open_streams
from mcsim.statistics.statistic import Statistic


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
        self._lines = fit_line(data.mT).mT if has_trend(batch.family) else None
        self._rows = np.require(data if self._lines is None else data - self._lines, float, "CW")

    def draw(self, owners: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
        length, width = self._rows.shape[1:]
        shuffled = out if length == out.shape[1] else lane_array(len(out), length, width)
        places = lane_array(length, dtype=np.uint64)
        _shuffle(self._keys, owners, firsts, self._rows, shuffled, places)
        if shuffled is not out:
            out[:, self._filled], out[:, ~self._filled] = shuffled, 0
        if self._lines is not None:
            out += self._lines[owners, ..., None]


@kernel
def _shuffle(
    keys: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
    places: np.ndarray,
) -> None:
    """Fisher and Yates's, inside out: row k takes one of k + 1 places, whose row moves to k."""
    length, width = rows.shape[1:]
    for group in range(len(out)):
        stream = open_streams(keys[owners[group]], firsts[group], 0, MAIN)
        for k in range(length):
            word, stream = next_word(stream)
            lanes(places)[k] = ((word >> 24) * (k + 1) >> 40) * (width * LANES) + lane_numbers()
        for column in range(width):
            cells, values = out[group, 0, column], rows[owners[group], :, column]
            for k in range(length):
                lanes(out[group])[k, column] = take(cells, lanes(places)[k])
                value = values[k]
                for lane in range(LANES):
                    cells[places[k, lane]] = value


PERMUTATION = Method(resamples=Permutations, check=_check, allowance=Allowance(any_law=True))
