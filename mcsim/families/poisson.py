"""Counts of events, at a rate for each unit of exposure."""

from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family, ratio, section_sizes
from mcsim.formulas import cells, phi_laws
from mcsim.formulas.cells import add_cell, clear, reciprocals, slack_rate, weigh_divergences
from mcsim.formulas.contract import (
    CEILING,
    LRT_CEILING,
    POWER,
    Formulas,
    Request,
    accumulate_sums,
    growth_rate,
    inflated,
    power_from_renyi,
)
from mcsim.formulas.phi import Phi
from mcsim.formulas.setting import MeanModel, Setting, Sides
from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import difference_of_products
from mcsim.jit.lanes import Lanes, single, splat
from mcsim.jit.views import View, lanes
from mcsim.parameters import Parameter, Values
from mcsim.sampling import Sampler
from mcsim.sampling.alias import table_sampler
from mcsim.sampling.conditional import given_total
from mcsim.sampling.continuous import gamma
from mcsim.sampling.counts import poisson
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
    add_cell(left[0], right[0], n1, n2, inverses, request, out)
    for i, lambda_ in enumerate(request.lambdas):
        out[POWER + i] = power_from_renyi(out[POWER + i], lambda_)
    weigh_divergences(n1, n2, inverses, out)


@inline
def _screen(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length = len(sizes) - 1
    n, total = sizes[length, 0], before[length, 0]
    per_total, slack, growth = single(1.0 / total), slack_rate(request), growth_rate(request)
    for k in range(1, length):
        # Measured from the nearer end, since sums of exposures are rounded.
        n1, n2, per_w = sizes[k, 0], sizes[k, 1], sizes[k, 2]
        count = before[k, 0] if n1 <= n2 else total - before[k, 0]
        surplus = single(difference_of_products(count, n, total, splat(min(n1, n2))) * (1 / n))
        u = abs(surplus) * per_total * (n * per_w)
        score = u * abs(surplus)
        bounds[k, LRT_CEILING] = score + score * u
        bounds[k, CEILING] = inflated(score, 1.0 - slack * u - (growth * per_w) * score)


@kernel
def _draw(key: np.ndarray, first: int, out: np.ndarray, means: np.ndarray, phi: float) -> None:
    """Negative binomial if `phi`, the variance over the mean, exceeds 1."""
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for k in range(len(means)):
            mean = splat(means[k])
            if phi > 1 and means[k] > 0:
                mean, stream = gamma(stream, means[k] / (phi - 1))
                mean *= phi - 1
            data[k, 0], stream = poisson(stream, mean)


class Poisson(Family):
    name = "poisson"
    parameters = (
        Parameter("rate", within(0, 1e15), "changing", "Events for each unit of exposure."),
        Parameter(
            "exposure", within(0, 1e15), "known", "Exposure a section.", 1.0, per_section=True
        ),
    )
    formulas = Formulas("poisson", accumulate_sums, _measure, _screen, exact_sums=True)
    draws = Data.COUNTS
    discrete = fixes_spread = True
    sizes_parameter = "exposure"

    def _exposure(self, length: int, known: Values) -> np.ndarray:
        return section_sizes(known.get("exposure", 1), length)

    def _means(self, model: Model) -> np.ndarray:
        return self._exposure(model.length, model.parameters) * model.by_section("rate")

    def check_model(self, model: Model) -> None:
        rate = max(parameters["rate"] for _, _, parameters in model.regimes())
        if rate * np.max(model.parameters["exposure"]) > cells.MAX_TRIALS:
            raise OptionError("rate", "a section may expect 1e9 events at most; lower the rate")

    def setting(self, length: int, width: int, known: Values) -> Setting:
        return Setting(self._exposure(length, known), mean_model=MeanModel(linear=1.0))

    def section_laws(self, model: Model) -> CountLaws:
        return CountLaws.poisson(self._means(model))

    def sampler(self, model: Model) -> Sampler:
        if self.has_noise_series(model):
            return dependent_counts(model, self.noises, self.section_laws(model))
        means, phi = self._means(model), model.parameters["overdispersion"]
        tabulated = table_sampler(CountLaws.poisson(means)) if phi == 1 else None
        return tabulated or (lambda key, first, out: _draw(key, first, out, means, phi))

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        rate0, rate1 = sides.left[:, 0] / sides.n1, sides.right[:, 0] / sides.n2
        return phi_laws.poisson_divergence(phi, rate0, rate1)

    def check_data(self, data: np.ndarray, known: Values) -> None:
        cells.check_counts(data, proportion_fix="give the counts, with an exposure")
        refuse_rows(
            (data[:, 0] > 0) & (self._exposure(len(data), known) == 0),
            lambda i: f"{data[i, 0]:.0f} events with no exposure is impossible; correct the row",
        )

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {"rate": ratio(float(data.sum()), float(self._exposure(len(data), known).sum()))}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        mean = self._exposure(len(data), known)[:, None] * self.estimate(data, known)["rate"]
        return mean, mean

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        return given_total(self._exposure(len(data), known), float(data.sum()))
