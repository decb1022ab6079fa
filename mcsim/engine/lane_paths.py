"""Statistics that need every candidate of LANES sequences: means, one-sided tests, ranks."""

import functools
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mcsim.engine.paths import Maxima, unadjusted_paths
from mcsim.engine.request import make_request, row_of, scratch
from mcsim.errors import check_cancelled
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST, LRT, Formulas, Request
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import Compiled, kernel, variant
from mcsim.jit.lanes import LANES, any_lane, maximum, splat
from mcsim.jit.views import lanes
from mcsim.statistics.adjustments import adjusted
from mcsim.statistics.aggregates import AGGREGATES, aggregate_lanes
from mcsim.statistics.sequences import Buffers, Path, Sequences
from mcsim.statistics.statistic import Statistic

# Several passes are made over so many cells, which should stay in cache meanwhile.
_CELLS = 2**17
_MEASURES_AT_ONCE = 6
# With room for a long-run variance to raise a value.
_NEAR_LARGEST = LARGEST * 1e-100


@functools.cache
def _measure_kernel(formulas: Formulas) -> Compiled:
    accumulate, measure, exact_sums = formulas.accumulate, formulas.measure, formulas.exact_sums

    @kernel
    @variant(formulas.name)
    def measure_everywhere(
        data: np.ndarray,
        sizes: np.ndarray,
        request: Request,
        room: tuple[np.ndarray, ...],
        rows: np.ndarray,
        out: np.ndarray,
    ) -> bool:
        """out[i, group, k] is measure rows[i, 0], weighted if rows[i, 1]; sizes[k] is (n1, n2).

        Returns whether any is so large that the likelihood ratio may have to rank it.
        """
        before, after, measures, work = (
            lanes(room[0]),
            lanes(room[1]),
            lanes(room[3]),
            lanes(room[4]),
        )
        length, largest = len(sizes) - 1, splat(0.0)
        for group in range(len(data)):
            sequence = lanes(data[group])
            accumulate(sequence, sequence[0], request.constants, before)
            if not exact_sums:
                accumulate(lanes(data[group, ::-1]), sequence[0], request.constants, after)
            for k in range(1, length):
                n1, n2 = sizes[k, 0], sizes[k, 1]
                right = lanes(room[2])[1] if exact_sums else after[length - k]
                if exact_sums:
                    for column in range(right.shape[0]):
                        right[column] = before[length, column] - before[k, column]
                measure(before[k], right, splat(n1), splat(n2), request, measures, work)
                weight = n1 * n2 / (n1 + n2) ** 2
                for i in range(len(rows)):
                    value = measures[rows[i, 0]] * (weight if rows[i, 1] else 1.0)
                    lanes(out)[i, group, k], largest = value, maximum(largest, value)
        return any_lane(largest >= _NEAR_LARGEST)

    return measure_everywhere


class _Measures:
    """Some of a family's measures at every k, and last, if it is needed, the likelihood ratio."""

    def __init__(self, family: Family, setting: Setting, statistics: Sequence[Statistic]) -> None:
        formulas = family.formulas
        self._kernel, self._request = _measure_kernel(formulas), make_request(statistics, setting)
        rows = [(row_of(each, self._request), each.definition.weighted) for each in statistics]
        self._rows = np.array([*rows, (LRT, False)], np.int64)
        self._needs_lrt = LRT in self._rows[:-1, 0]
        self._sizes = np.column_stack([setting.size_before, setting.size_after])
        self._scratch = scratch(family, setting, self._request)
        self._columns = formulas.columns(setting.width)

    def __call__(self, sequences: Sequences) -> np.ndarray:
        count, rows = len(sequences.data), len(self._sizes)
        before, after = sequences.scratch("sides", 2, rows, self._columns)
        out = sequences.scratch("measures", len(self._rows), count, rows)
        room = (before, after, *self._scratch)
        measure = functools.partial(self._kernel, sequences.data, self._sizes)
        if self._needs_lrt or measure(
            self._request._replace(lrt=False), room, self._rows[:-1], out
        ):
            self._needs_lrt = True  # what has come once is likely to come again
            measure(self._request, room, self._rows, out)
        return out


class PathFinder:
    """Statistics that differ only in their options share a path."""

    def __init__(
        self, family: Family, setting: Setting, statistics: Mapping[int, Statistic]
    ) -> None:
        self._family, self._setting = family, setting
        self._groups = max(_CELLS // (setting.length * setting.width * LANES), 1)
        self._buffers: Buffers = {}
        self._candidates = {
            row: each.candidates(each.fitted_to(setting)) for row, each in statistics.items()
        }
        self._users: dict[Statistic, dict[int, Statistic]] = defaultdict(dict)
        for row, each in statistics.items():
            self._users[each.unadjusted()][row] = each
        measured = [
            each
            for each in self._users
            if each.definition.measure is not None and not each.definition.path_in(setting)
        ]
        self._others = [each for each in self._users if each not in measured]
        self._measured = [
            (part, _Measures(family, setting, part))
            for first in range(0, len(measured), _MEASURES_AT_ONCE)
            for part in [measured[first : first + _MEASURES_AT_ONCE]]
        ]

    def __call__(
        self, data: np.ndarray, out: Maxima, start: int, stop: int, cancel: threading.Event | None
    ) -> None:
        for group in range(0, len(data), self._groups):
            check_cancelled(cancel)
            sequences = Sequences(data[group : group + self._groups], self._setting, self._buffers)
            for source, path, ranks in self._paths(sequences):
                for row, each in self._users[source].items():
                    values, candidates = adjusted(each, sequences, path), self._candidates[row]
                    aggregate_lanes(
                        values,
                        values if ranks is None else ranks,
                        candidates[0],
                        candidates[-1],
                        each.boundary == "skip",
                        AGGREGATES.index(each.aggregate),
                        np.nan if each.definition.function else 0.0,
                        (out.values[row], out.locations[row], out.infinite[row]),
                        start + group * LANES,
                    )

    def _paths(self, sequences: Sequences) -> Iterator[tuple[Statistic, Path, Any]]:
        """With the likelihood ratios that rank infinite values, if there are any."""
        for part, measures in self._measured:
            *values, ranks = measures(sequences)
            for source, own in zip(part, values, strict=True):
                yield source, Path(own, lambda: sequences.about_mean), ranks
        for source in self._others:
            if path := source.definition.path_in(self._setting):
                yield source, path(sequences), None
            else:
                values, ranks = self._one_by_one(source, sequences)
                yield source, Path(values, lambda: sequences.about_mean), ranks

    def _one_by_one(self, source: Statistic, sequences: Sequences) -> np.ndarray:
        """For a φ or a plug-in, whose values come a sequence to a row."""
        data, candidates = sequences.data, source.candidates(self._setting)
        rows = np.ascontiguousarray(np.moveaxis(data, -1, 1)).reshape(-1, *data.shape[1:3])
        out = sequences.scratch("one by one", 2, len(data), self._setting.length + 1)
        paths = unadjusted_paths(self._family, self._setting, source, rows)
        source.require_path(paths[0])
        for into, path in zip(out, paths, strict=True):
            into[:, candidates.start : candidates.stop] = path.reshape(len(data), LANES, -1).mT
        return out
