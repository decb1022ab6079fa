"""A change in a straight line, its level or its slope, under normal noise of one variance."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Gaussian
from mcsim.formulas import gaussian
from mcsim.formulas.contract import (
    CEILING,
    LRT,
    LRT_CEILING,
    SCORE,
    WALD,
    Formulas,
    Request,
    inflated,
)
from mcsim.formulas.phi import Phi
from mcsim.formulas.setting import Setting, Sides
from mcsim.jit.compile import inline
from mcsim.jit.elementary import log1p
from mcsim.jit.lanes import Lanes, single, where
from mcsim.jit.views import View
from mcsim.parameters import Parameter, Values
from mcsim.scenarios.model import Model
from mcsim.values import refuse

# Columns of a summary. The right side is accumulated backwards, so its slope is reversed.
MEAN, SLOPE, RSS = range(3)


@inline
def _accumulate(data: View, origin: View, constants: np.ndarray, sums: View) -> None:
    """Recursive least squares: each value adds its error of prediction, so nothing cancels."""
    sums[0, MEAN] = sums[0, SLOPE] = sums[0, RSS] = slope = rss = origin[0] * 0.0
    sums[1, MEAN] = mean = data[0, 0] - origin[0]
    sums[1, SLOPE] = sums[1, RSS] = slope
    for k in range(1, data.shape[0]):
        surprise, gain = (data[k, 0] - origin[0]) - mean, 1.0 / ((k + 1.0) * (k + 2.0))
        error = surprise - slope * (0.5 * (k + 1))
        mean, slope = mean + surprise * (gain * (k + 2)), slope + error * (6 * gain)
        rss = rss + error * error * (k * (k - 1.0) * gain)
        sums[k + 1, MEAN], sums[k + 1, SLOPE], sums[k + 1, RSS] = mean, slope, rss


@inline
def _explained(left: View, right: View, n1: Lanes, n2: Lanes) -> Lanes:
    """The fall in RSS: the scatter of the slopes within each side and between their centres."""
    n = n1 + n2
    a, b, c = n1 * (n1 * n1 - 1.0), n2 * (n2 * n2 - 1.0), 3.0 * n1 * n2 * n
    between = (right[MEAN] - left[MEAN]) * (2.0 / n)
    ab, ac, bc = left[SLOPE] + right[SLOPE], left[SLOPE] - between, right[SLOPE] + between
    share = 1.0 / (12.0 * n * (n * n - 1.0))
    return ab * ab * (a * b * share) + ac * ac * (a * c * share) + bc * bc * (b * c * share)


@inline
def _measure(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    n, explained = n1 + n2, _explained(left, right, n1, n2)
    out[WALD] = wald = where(explained == 0.0, 0.0, n * explained / (left[RSS] + right[RSS]))
    out[LRT] = where(wald == np.inf, np.inf, n * log1p(wald / n))
    out[SCORE] = n / (1.0 + n / wald)


@inline
def _screen(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    """wald = Q/(1 − Q/K), and lrt is less."""
    length = len(sizes) - 1
    per_variance = length / before[length, RSS]
    for k in range(1, length):
        explained = _explained(before[k], after[length - k], sizes[k, 0], sizes[k, 1])
        score = single(explained * per_variance)
        bounds[k, LRT_CEILING] = bounds[k, CEILING] = inflated(score, 1.0 - score * (1 / length))


def _fit_line(values: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The line at the first section, its slope, and the residuals."""
    time, moved = np.arange(len(values)) - (len(values) - 1) / 2, values - values[0]
    mean = moved.mean()
    slope = float((moved - mean) @ time / max(time @ time, 0.5))
    return float(values[0] + mean + slope * time[0]), slope, moved - mean - slope * time


class NormalTrend(Gaussian):
    name = "normal_trend"
    parameters = (
        Parameter("mean", gaussian.read_mean, "changing", "The mean of the first section.", 0.0),
        Parameter("slope", gaussian.read_mean, "changing", "The rise a section.", 0.0),
        Parameter("sd", gaussian.read_sd, "nuisance", "The standard deviation.", 1.0),
    )
    formulas = Formulas("normal_trend", _accumulate, _measure, _screen, lambda _: 3)

    def setting(self, length: int, width: int, known: Values) -> Setting:
        return Setting(np.ones(length), dimension=2, min_side=2, min_length=5)

    def section_means(self, model: Model) -> np.ndarray:
        """A change of `mean` is a jump, and a change of `slope` a bend."""
        slopes = model.by_section("slope")
        return model.by_section("mean") + (np.cumsum(slopes) - slopes[0])

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        raise refuse("the sections of a trend have no one law to compare; use lrt, wald or score")

    def needed_for_data(self, given: Values) -> set[str]:
        if "sd" in given:
            raise OptionError("sd", "the test estimates it; leave it out")
        return set()

    def prepare(self, data: np.ndarray, known: Values) -> tuple[np.ndarray, Values]:
        """What rounding leaves of an exact line is no noise to test against."""
        exact = np.abs(_fit_line(data[:, 0])[2]).max() <= 8 * np.spacing(np.abs(data).max())
        return np.zeros_like(data) if exact else data, known

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        mean, slope, _ = _fit_line(data[:, 0])
        return {"mean": mean, "slope": slope}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        residuals = _fit_line(data[:, 0])[2]
        return data - residuals[:, None], np.mean(residuals**2)

    def fit(self, data: np.ndarray, known: Values, location: int) -> Model:
        model = super().fit(data, known, location)
        # The second line starts from what the slopes have added by then.
        risen = model.parameters["slope"] * (location - 1) + model.change["slope"]
        model = replace(model, change={**model.change, "mean": model.change["mean"] - risen})
        sd = math.sqrt(np.mean((data[:, 0] - self.section_means(model)) ** 2))
        return replace(model, parameters={**model.parameters, "sd": sd})
