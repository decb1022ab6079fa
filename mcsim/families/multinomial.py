"""Counts in several categories, a column for each."""

import math
from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family, ratio, section_sizes
from mcsim.formulas import cells
from mcsim.formulas.cells import add_cell, clear, reciprocals, slack_rate, weigh_divergences
from mcsim.formulas.contract import (
    CEILING,
    LRT_CEILING,
    Formulas,
    Request,
    accumulate_sums,
    inflated,
)
from mcsim.formulas.phi import Phi
from mcsim.formulas.setting import Setting, Sides
from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import difference_of_products, to_real
from mcsim.jit.lanes import Lanes, maximum, single, splat, where
from mcsim.jit.views import View, lanes
from mcsim.parameters import Parameter, Values
from mcsim.sampling import Sampler, alias
from mcsim.sampling.alias import look_up
from mcsim.sampling.conditional import given_category_totals
from mcsim.sampling.counts import binomial
from mcsim.sampling.laws import CountLaws
from mcsim.sampling.streams import MAIN, next_word, open_streams
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Data
from mcsim.values import refuse, refuse_rows, vector, within

MAX_CATEGORIES = 200


@inline
def _measure(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    clear(out)
    inverses = reciprocals(n1, n2)
    for category in range(left.shape[0]):
        add_cell(left[category], right[category], n1, n2, inverses, request, out)
    weigh_divergences(n1, n2, inverses, out)


@inline
def _screen(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length = len(sizes) - 1
    n = sizes[length, 0]
    # Until the last loop the rows hold running values: Q·w·N, and u·w.
    for k in range(1, length):
        bounds[k, LRT_CEILING] = bounds[k, CEILING] = 0.0
    for category in range(before.shape[1]):
        total = before[length, category]
        per_total = single(where(total > 0.0, 1.0 / total, 0.0))
        for k in range(1, length):
            count = before[k, category]
            cross = single(difference_of_products(count, n, total, splat(sizes[k, 0])))
            relative = cross * per_total
            bounds[k, LRT_CEILING] += relative * cross * (1 / n)
            bounds[k, CEILING] = maximum(bounds[k, CEILING], abs(relative))
    slack = slack_rate(request)
    for k in range(1, length):
        score, u = bounds[k, LRT_CEILING] * sizes[k, 2], bounds[k, CEILING] * sizes[k, 2]
        bounds[k, LRT_CEILING] = score + score * u
        bounds[k, CEILING] = inflated(score, 1.0 - slack * u)


# Both samplers draw each category as a binomial among the trials that are left.


@kernel
def _draw_from_tables(
    key: np.ndarray,
    first: int,
    out: np.ndarray,
    trials: np.ndarray,
    run: np.ndarray,
    entries: np.ndarray,
) -> None:
    """`entries` is [run, category, trials left, value]."""
    categories, size = entries.shape[1], entries.shape[3]
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(trials)):
            left = splat(int(trials[k]))
            for category in range(categories):
                word, stream = next_word(stream)
                tables = entries[run[k], category]
                count = look_up(tables, left * size, size - 1, word)
                data[k, category] = to_real(count)
                left -= count
            data[k, categories] = to_real(left)


@kernel
def _draw(
    key: np.ndarray,
    first: int,
    out: np.ndarray,
    trials: np.ndarray,
    run: np.ndarray,
    shares: np.ndarray,
) -> None:
    categories = shares.shape[1]
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(trials)):
            left = splat(trials[k])
            for category in range(categories):
                count, stream = binomial(stream, left, splat(shares[run[k], category]))
                data[k, category] = count
                left -= count
            data[k, categories] = left


def _read_probs(value: Any) -> tuple[float, ...]:
    probs = vector(within(0, 1), "[0.2, 0.3, 0.5]")(value)
    if not 2 <= len(probs) <= MAX_CATEGORIES:
        raise refuse(f"give 2 to {MAX_CATEGORIES} probabilities, not {len(probs)}")
    if abs(math.fsum(probs) - 1) > 1e-9:
        raise refuse(f"they add up to {math.fsum(probs):.10g}; make that 1 (1/3 may be written so)")
    return probs


class Multinomial(Family):
    name = "multinomial"
    parameters = (
        Parameter("probs", _read_probs, "changing", "The probability of each category.", rank=1),
        cells.TRIALS,
    )
    formulas = Formulas("multinomial", accumulate_sums, _measure, _screen, exact_sums=True)
    draws = Data.CATEGORIES
    discrete = fixes_spread = multivariate = True
    sizes_parameter = "trials"

    def check_model(self, model: Model) -> None:
        probs = model.parameters["probs"]
        if min(probs) == 0:
            raise OptionError("probs", "a category with probability 0 is never seen; leave it out")
        if any(len(each["probs"]) != len(probs) for _, _, each in model.regimes()):
            raise OptionError("probs", f"give {len(probs)} of them, as in the model")

    def width(self, parameters: Values) -> int:
        return len(parameters["probs"])

    def setting(self, length: int, width: int, known: Values) -> Setting:
        trials = section_sizes(known["trials"], length)
        mean_model = cells.PROPORTION if width <= 2 else None
        return Setting(
            trials, width, max(width - 1, 1), sizes_are_trials=True, mean_model=mean_model
        )

    def sampler(self, model: Model) -> Sampler:
        trials = section_sizes(model.parameters["trials"], model.length)
        probs = model.by_run("probs")
        run = np.repeat(np.arange(len(probs)), model.run_lengths())
        ahead = np.cumsum(probs[:, ::-1], axis=1)[:, ::-1]
        shares = np.divide(probs, ahead, out=np.zeros_like(probs), where=ahead > 0)[:, :-1].copy()
        lefts = int(trials.max()) + 1
        size = int(alias.table_size(np.array(lefts)))
        if shares.size * lefts * size > alias.MAX_ENTRIES:
            return lambda key, first, out: _draw(key, first, out, trials, run, shares)
        laws = CountLaws.binomial(
            np.tile(np.arange(lefts, dtype=float), shares.size), np.repeat(shares, lefts)
        )
        entries = alias.build_tables(laws, np.zeros(len(laws.mean)), np.full(len(laws.mean), size))
        entries = entries.reshape(*shares.shape, lefts, size)
        return lambda key, first, out: _draw_from_tables(key, first, out, trials, run, entries)

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        # A category to a row: NumPy is slow along a short last axis.
        p, q = (
            np.divide(sides.left.T, sides.n1, order="C"),
            np.divide(sides.right.T, sides.n2, order="C"),
        )
        return sum(phi.cell(p, q), np.zeros(len(sides.n1)))

    def needed_for_data(self, given: Values) -> set[str]:
        return set()

    def check_data(self, data: np.ndarray, known: Values) -> None:
        if not 2 <= data.shape[1] <= MAX_CATEGORIES:
            raise refuse(
                f"family multinomial needs a column of counts for each of 2 to {MAX_CATEGORIES} "
                f"categories, not {data.shape[1]}"
            )
        cells.check_counts(data)
        if "trials" in known:
            trials, sums = section_sizes(known["trials"], len(data)), data.sum(axis=1)
            refuse_rows(
                sums != trials,
                lambda i: (
                    f"the counts add up to {sums[i]:.0f}, not to the {trials[i]:.0f} trials; "
                    "give a column for every category"
                ),
            )

    def prepare(self, data: np.ndarray, known: Values) -> tuple[np.ndarray, Values]:
        seen = data.any(axis=0)
        return (data[:, seen] if seen.any() else data), {"trials": data.sum(axis=1)}

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {"probs": ratio(data.sum(axis=0), data.sum()).tolist()}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        probs, trials = np.array(self.estimate(data, known)["probs"]), data.sum(axis=1)[:, None]
        return trials * probs, trials * probs * (1 - probs)

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        return given_category_totals(data.sum(axis=1), data.sum(axis=0))
