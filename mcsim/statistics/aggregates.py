"""The `aggregate` option: from a statistic's values at the candidates to one number."""

import numpy as np

from mcsim.formulas.contract import LARGEST
from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import exp_parts, log_and_gap, to_word
from mcsim.jit.lanes import LANES, Lanes, any_lane, maximum, minimum, splat, where
from mcsim.jit.narrowing import store_narrowed
from mcsim.jit.views import View, lanes, store_run
from mcsim.statistics.ties import TIE

AGGREGATES = ("max", "mean", "exp")
MAX, MEAN, EXP = range(len(AGGREGATES))


def aggregate_rows(name: str, values: np.ndarray, best: np.ndarray) -> np.ndarray:
    """For values[sequence, candidate], −∞ where left out, and the largest of each row."""
    if name == "max":
        return best
    result, finite = best.copy(), np.isfinite(best)
    values, best = values[finite], best[finite]
    kept = values > -np.inf
    if name == "mean":
        result[finite] = np.mean(values, axis=1, where=kept)
    else:
        shortfall = np.mean(np.expm1((values - best[:, None]) / 2), axis=1, where=kept)
        result[finite] = best / 2 + np.log1p(shortfall)
    return result


@inline
def _kept(value: Lanes, skip: bool) -> Lanes:
    """NaN if it is left out."""
    return where(value == np.inf, np.nan if skip else np.inf, minimum(value, LARGEST))


@inline
def _largest(values: View, first: int, last: int, skip: bool) -> tuple[Lanes, Lanes]:
    """And whether any is infinite."""
    best = splat(-np.inf)
    for k in range(first, last + 1):
        best = maximum(best, values[k])
    infinite = best == np.inf
    if any_lane(best >= LARGEST):
        best = splat(-np.inf)
        for k in range(first, last + 1):
            best = maximum(best, _kept(values[k], skip))
    return best, infinite


@inline
def _location(values: View, ranks: View, first: int, last: int, skip: bool, best: Lanes) -> Lanes:
    """The first k that ties with `best`; beyond LARGEST, of those with the largest rank."""
    bar, location = best * where(best > 0.0, 1 - TIE, 1 + TIE), splat(0.0)
    if not (skip or any_lane(best >= LARGEST)):
        for k in range(last, first - 1, -1):
            location = where(values[k] >= bar, 1.0 * k, location)
        return location
    highest = splat(0.0)
    for k in range(first, last + 1):
        highest = maximum(highest, where(_kept(values[k], skip) >= bar, ranks[k], 0.0))
    for k in range(last, first - 1, -1):
        outranked = (best >= LARGEST) & (ranks[k] < highest * (1 - TIE))
        location = where((_kept(values[k], skip) >= bar) & ~outranked, 1.0 * k, location)
    return location


@inline
def _average(values: View, first: int, last: int, skip: bool, kind: int, best: Lanes) -> Lanes:
    count = total = excess = splat(0.0)
    if kind == MEAN and not (skip or any_lane(best >= LARGEST)):
        for k in range(first, last + 1):
            total += values[k]
        if not any_lane(~(total == total)):  # no candidate was left out
            return total / (last + 1.0 - first)
        total = splat(0.0)
    for k in range(first, last + 1):
        value = _kept(values[k], skip)
        kept = value == value
        count += where(kept, 1.0, 0.0)
        if kind == EXP:
            value, less_one, _ = exp_parts(0.5 * (value - best))
            excess += where(kept, less_one, 0.0)
        total += where(kept, value, 0.0)
    mean = total / count
    return mean if kind == MEAN else 0.5 * best + log_and_gap(mean, excess / count)[0]


@kernel
def aggregate_lanes(
    paths: np.ndarray,
    ranks: np.ndarray,
    first: int,
    last: int,
    skip: bool,
    kind: int,
    default: float,
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
    start: int,
) -> None:
    """From paths[group, k, lane] to the values, locations and infinite flags from `start` on.

    The value is `default` where no candidate is left.
    """
    for group in range(len(paths)):
        values = lanes(paths[group])
        best, infinite = _largest(values, first, last, skip)
        location = _location(values, lanes(ranks[group]), first, last, skip, best)
        if kind != MAX:
            best = where(abs(best) < np.inf, _average(values, first, last, skip, kind, best), best)
        place = start + group * LANES
        store_run(out[0], place, where(best == -np.inf, default, best))
        store_narrowed(out[1], place, to_word(location))
        store_narrowed(out[2], place, where(infinite, splat(1), splat(0)))
