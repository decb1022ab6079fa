"""Statistics at given splits, and along whole sequences. Nothing is screened out here."""

import functools
from typing import NamedTuple, Self

import numpy as np

from mcsim.engine.request import make_request, row_of, scratch
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST, LRT, Formulas, Request
from mcsim.formulas.setting import Setting, Sides
from mcsim.jit.compile import Compiled, kernel, variant
from mcsim.jit.lanes import LANES, lane_numbers, where
from mcsim.jit.views import lanes, store_run, take
from mcsim.statistics.adjustments import adjusted
from mcsim.statistics.aggregates import aggregate_rows
from mcsim.statistics.phis import PhiDefinition
from mcsim.statistics.sequences import Path, Sequences
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import TIE

_SPLITS_AT_ONCE = 2**15


class Maxima(NamedTuple):
    """Arrays with a replicate in each place of the last axis."""

    values: np.ndarray
    locations: np.ndarray  # 0 where there is none
    infinite: np.ndarray  # whether some candidate was

    @classmethod
    def blank(cls, statistics: int, replicates: int) -> Self:
        """With room for whole groups of lanes."""
        shape = (statistics, -(-replicates // LANES) * LANES)
        return cls(np.empty(shape), np.zeros(shape, np.int32), np.zeros(shape, bool))


@functools.cache
def _summarise_kernel(formulas: Formulas) -> Compiled:
    accumulate = formulas.accumulate

    @kernel
    @variant(formulas.name)
    def summarise(
        data: np.ndarray, origins: np.ndarray, constants: np.ndarray, sums: np.ndarray
    ) -> None:
        for sequence in range(len(data)):
            accumulate(data[sequence], origins[sequence], constants, sums[sequence])

    return summarise


@functools.cache
def _evaluate_kernel(formulas: Formulas) -> Compiled:
    measure = formulas.measure

    @kernel
    @variant(formulas.name)
    def evaluate(
        sides: Sides, request: Request, room: tuple[np.ndarray, ...], row: int, out: np.ndarray
    ) -> None:
        split, measures, work = lanes(room[0]), lanes(room[1]), lanes(room[2])
        count, columns = sides.left.shape
        for start in range(0, count, LANES):
            index = lane_numbers() + start
            index = where(index < count, index, 0)
            for column in range(columns):
                split[0, column] = take(sides.left, index * columns + column)
                split[1, column] = take(sides.right, index * columns + column)
            n1, n2 = take(sides.n1, index), take(sides.n2, index)
            measure(split[0], split[1], n1, n2, request, measures, work)
            store_run(out[0], start, measures[row])
            store_run(out[1], start, measures[LRT])

    return evaluate


def evaluate_splits(
    family: Family, setting: Setting, statistic: Statistic, sides: Sides
) -> tuple[np.ndarray, np.ndarray]:
    """For counts: the statistic before its transform, and the likelihood ratio, at each split."""
    values, lrt = _evaluate(family, setting, statistic, sides)
    if statistic.direction:
        rise = sides.right[:, 0] * sides.n1 - sides.left[:, 0] * sides.n2
        values[rise * statistic.direction <= 0] = 0
    return values, lrt


def _evaluate(
    family: Family, setting: Setting, statistic: Statistic, sides: Sides
) -> tuple[np.ndarray, np.ndarray]:
    sides = Sides(*(np.ascontiguousarray(each, float) for each in sides))
    request, count = make_request([statistic], setting), len(sides.n1)
    row = LRT if statistic.phi else row_of(statistic, request)
    out = np.empty((2, count + LANES))
    _evaluate_kernel(family.formulas)(sides, request, scratch(family, setting, request), row, out)
    values, lrt = out[:, :count]
    if isinstance(statistic.code, PhiDefinition):
        values = family.phi_statistic(statistic.code.phi, sides, setting, lrt)
    if statistic.definition.weighted:
        values *= sides.n1 * sides.n2 / (sides.n1 + sides.n2) ** 2
    values[(values > LARGEST) & (values < np.inf)] = LARGEST
    return values, lrt


def evaluate_paths(
    family: Family, setting: Setting, statistic: Statistic, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For data[sequence, section, column]: the statistic before its transform, and the likelihood
    ratio, with a row for each sequence.

    A plug-in that gives one number for a sequence yields no second axis.
    """
    sequences, candidates = Sequences(data, setting), statistic.candidates(setting)
    chosen = np.s_[:, candidates.start : candidates.stop]
    if path := statistic.definition.path_in(setting):
        values = adjusted(statistic, sequences, path(sequences))[chosen]
        return values, np.broadcast_to(0.0, values.shape)
    values, lrt = unadjusted_paths(family, setting, statistic, data)
    if statistic.is_plain_maximum:
        return values, lrt
    statistic.require_path(values)
    padded = np.zeros((len(data), setting.length + 1))
    padded[chosen] = values
    return adjusted(statistic, sequences, Path(padded, lambda: sequences.about_mean))[chosen], lrt


def unadjusted_paths(
    family: Family, setting: Setting, statistic: Statistic, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `evaluate_paths` for a measure, a φ or a plug-in, before any option is applied."""
    candidates = statistic.candidates(setting)
    if function := statistic.definition.function:
        values = function(data, setting, candidates)
        if values.ndim == 1 or not np.isposinf(values).any():
            return values, np.zeros_like(values)
        ranking = Statistic("lrt", trim=statistic.trim, trim_rounding=statistic.trim_rounding)
        return values, evaluate_paths(family, setting, ranking, data)[1]
    columns = family.formulas.columns(setting.width)
    before, after = np.empty((2, len(data), setting.length + 1, columns))
    origins = data[:, 0].copy()
    for sums, ordered in [(before, data), (after, data[:, ::-1])]:
        ordered = np.require(ordered, float, ["C", "W"])
        _summarise_kernel(family.formulas)(ordered, origins, setting.constants, sums)
    values, lrt = np.empty((2, len(data), len(candidates)))
    for start in range(0, len(candidates), _SPLITS_AT_ONCE):
        part = candidates[start : start + _SPLITS_AT_ONCE]
        ks, into = np.s_[part.start : part.stop], np.s_[:, start : start + len(part)]
        sides = Sides(
            before[:, ks].reshape(-1, columns),
            after[:, ::-1][:, ks].reshape(-1, columns),
            np.tile(setting.size_before[ks], len(data)),
            np.tile(setting.size_after[ks], len(data)),
        )
        results = _evaluate(family, setting, statistic, sides)
        values[into], lrt[into] = (each.reshape(len(data), -1) for each in results)
    return values, lrt


def maximise(statistic: Statistic, setting: Setting, values: np.ndarray, lrt: np.ndarray) -> Maxima:
    """The maxima of the output of `evaluate_paths`, before the statistic's transform."""
    is_infinite, skip = values == np.inf, statistic.boundary == "skip"
    if values.ndim == 1:
        kept = np.where(is_infinite & skip, -np.inf, values)
        return Maxima(kept, np.zeros(len(values), np.int32), is_infinite)
    is_nan = np.isnan(values)
    kept = np.where(is_nan | (is_infinite & skip), -np.inf, values)
    best = kept.max(axis=1, keepdims=True)
    leading = kept >= best * (1 - np.sign(best) * TIE)
    if (extreme := best[:, 0] >= LARGEST).any():
        ranks = np.where(leading[extreme], np.nan_to_num(lrt[extreme]), -np.inf)
        leading[extreme] = ranks >= ranks.max(axis=1, keepdims=True) * (1 - TIE)
    best, first = best[:, 0], statistic.candidates(setting).start
    locations = np.where(best > -np.inf, first + leading.argmax(axis=1), 0).astype(np.int32)
    best = aggregate_rows(statistic.aggregate, kept, best)
    if statistic.definition.function:
        best[is_nan.all(axis=1)] = np.nan
    else:
        best[best == -np.inf] = 0
    return Maxima(best, locations, is_infinite.any(axis=1))
