"""Successes in a fixed number of trials a section."""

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
from mcsim.jit.elementary import difference_of_products
from mcsim.jit.lanes import Lanes, minimum, single, splat
from mcsim.jit.views import View, lanes
from mcsim.parameters import Parameter, Values
from mcsim.sampling import Sampler
from mcsim.sampling.alias import table_sampler
from mcsim.sampling.conditional import given_category_totals
from mcsim.sampling.continuous import beta
from mcsim.sampling.counts import binomial
from mcsim.sampling.laws import CountLaws
from mcsim.sampling.streams import MAIN, open_streams
from mcsim.scenarios.copula import dependent_counts
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Data
from mcsim.values import refuse_rows, within


@inline
def _measure(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    clear(out)
    inverses = reciprocals(n1, n2)
    y1, y2 = left[0], right[0]
    for _ in range(2):  # successes, then failures
        add_cell(y1, y2, n1, n2, inverses, request, out)
        y1, y2 = n1 - y1, n2 - y2
    weigh_divergences(n1, n2, inverses, out)


@inline
def _screen(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length = len(sizes) - 1
    n, total = sizes[length, 0], before[length, 0]
    per_spread, per_rarer = (
        single(1.0 / (total * (n - total))),
        single(1 / minimum(total, n - total)),
    )
    slack = slack_rate(request)
    for k in range(1, length):
        cross = single(difference_of_products(before[k, 0], n, total, splat(sizes[k, 0])))
        scaled = cross * sizes[k, 2]
        score, u = scaled * per_spread * cross, abs(scaled) * per_rarer
        bounds[k, LRT_CEILING] = score + score * u
        bounds[k, CEILING] = inflated(score, 1.0 - slack * u)


@kernel
def _draw(
    key: np.ndarray, first: int, out: np.ndarray, trials: np.ndarray, theta: np.ndarray
) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(trials)):
            data[k, 0], stream = binomial(stream, splat(trials[k]), splat(theta[k]))


@kernel
def _draw_overdispersed(
    key: np.ndarray, first: int, out: np.ndarray, trials: np.ndarray, theta: np.ndarray, phi: float
) -> None:
    """Beta-binomial, with `phi` times the binomial variance in every section."""
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(trials)):
            chance = splat(theta[k])
            if trials[k] > 0 and 0 < theta[k] < 1:
                precision = (trials[k] - phi) / (phi - 1)
                chance, stream = beta(stream, precision * theta[k], precision * (1 - theta[k]))
            data[k, 0], stream = binomial(stream, splat(trials[k]), chance)


_THETA = Parameter("theta", within(0, 1), "changing", "The probability of a success.")


class Binomial(Family):
    name = "binomial"
    parameters: tuple[Parameter, ...] = (_THETA, cells.TRIALS)
    formulas = Formulas("binomial", accumulate_sums, _measure, _screen, exact_sums=True)
    draws = Data.COUNTS
    discrete = fixes_spread = True
    sizes_parameter: str | None = "trials"

    def _trials(self, length: int, known: Values) -> np.ndarray:
        return section_sizes(known.get("trials", 1), length)

    def check_model(self, model: Model) -> None:
        phi, trials = model.parameters.get("overdispersion", 1), self._trials(1, model.parameters)
        if phi > 1 and (trials[trials > 0] <= phi).any():
            raise OptionError(
                "overdispersion",
                f"{trials[trials > 0].min():.0f} trials cannot vary {phi:g} times as much as "
                "binomial ones; keep it below the trials of every section",
            )

    def setting(self, length: int, width: int, known: Values) -> Setting:
        return Setting(
            self._trials(length, known), sizes_are_trials=True, mean_model=cells.PROPORTION
        )

    def section_laws(self, model: Model) -> CountLaws:
        trials = self._trials(model.length, model.parameters)
        return CountLaws.binomial(trials, model.by_section("theta"))

    def sampler(self, model: Model) -> Sampler:
        if self.has_noise_series(model):
            return dependent_counts(model, self.noises, self.section_laws(model))
        trials, theta = self._trials(model.length, model.parameters), model.by_section("theta")
        if (phi := model.parameters.get("overdispersion", 1)) > 1:
            return lambda key, first, out: _draw_overdispersed(key, first, out, trials, theta, phi)
        return table_sampler(CountLaws.binomial(trials, theta)) or (
            lambda key, first, out: _draw(key, first, out, trials, theta)
        )

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        y1, y2, n1, n2 = sides.left[:, 0], sides.right[:, 0], sides.n1, sides.n2
        return phi.cell(y1 / n1, y2 / n2) + phi.cell((n1 - y1) / n1, (n2 - y2) / n2)

    def check_data(self, data: np.ndarray, known: Values) -> None:
        cells.check_counts(data, proportion_fix="give the successes (proportion × trials)")
        trials = self._trials(len(data), known)
        fix = "check which column is which" if "trials" in known else "use family binomial"
        refuse_rows(
            data[:, 0] > trials,
            lambda i: f"{data[i, 0]:.0f} successes in {trials[i]:.0f} trials is impossible; {fix}",
        )

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {"theta": ratio(float(data.sum()), float(self._trials(len(data), known).sum()))}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        theta, trials = self.estimate(data, known)["theta"], self._trials(len(data), known)[:, None]
        return trials * theta, trials * theta * (1 - theta)

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        return given_category_totals(self._trials(len(data), known), data.sum(axis=0))


class Bernoulli(Binomial):
    name = "bernoulli"
    parameters = (_THETA,)
    draws = Data.BINARY
    sizes_parameter = None
    fixes_spread = False
