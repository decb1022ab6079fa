"""A change in a normal mean, of one variable or several, under a common covariance."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Gaussian
from mcsim.formulas import gaussian, phi_laws
from mcsim.formulas.contract import (
    CEILING,
    LRT,
    LRT_CEILING,
    POWER,
    SCORE,
    WALD,
    Formulas,
    Request,
    growth_rate,
    inflated,
    power_from_renyi,
)
from mcsim.formulas.gaussian import accumulate_moments, scatter_column
from mcsim.formulas.matrices import factorise, solve
from mcsim.formulas.phi import Phi
from mcsim.formulas.setting import MeanModel, Setting, Sides
from mcsim.jit.compile import inline, kernel
from mcsim.jit.elementary import log1p
from mcsim.jit.lanes import LANES, Lanes, fma, lane_numbers, single, splat, sqrt, where
from mcsim.jit.views import View, lanes, store_run, take
from mcsim.parameters import Parameter, Values
from mcsim.scenarios.model import Model
from mcsim.values import flag

# `request.constants` holds the covariance by rows if it is known, and is empty otherwise.


@inline
def _factorise_covariance(one: View, other: View, n: Lanes, known: np.ndarray, out: View) -> Lanes:
    """Of the known covariance, or else of the one pooled from two summaries of n observations."""
    width, per_n = out.shape[0], 1.0 / n
    for i in range(width):
        for j in range(i + 1):
            column = scatter_column(width, i, j)
            pooled = (one[column] + other[column]) * per_n
            out[i, j] = splat(known[i * width + j]) if len(known) else pooled
    return factorise(out, width)


@inline
def _squared_distance(left: View, right: View, n: Lanes, known: np.ndarray, work: View) -> Lanes:
    """Mahalanobis's, between the means of the two sides."""
    factor, difference = work[0], work[1, 0]
    regular = _factorise_covariance(left, right, n, known, factor)
    equal = n > 0.0
    for i in range(factor.shape[0]):
        difference[i] = left[i] - right[i]
        equal = equal & (difference[i] == 0.0)
    return where(
        equal, 0.0, where(regular, solve(factor, difference, difference, factor.shape[0]), np.inf)
    )


@kernel
def _distances(
    sides: Sides, n: float, known: np.ndarray, split: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    (count, columns), left, right = sides.left.shape, lanes(split)[0], lanes(split)[1]
    for start in range(0, count, LANES):
        row = where(lane_numbers() + start < count, lane_numbers() + start, 0)
        for column in range(columns):
            left[column] = take(sides.left, row * columns + column)
            right[column] = take(sides.right, row * columns + column)
        store_run(out, start, sqrt(_squared_distance(left, right, splat(n), known, lanes(work))))


@inline
def _measure_one(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    """The arithmetic of `_squared_distance`, without its loops."""
    shift, known = left[0] - right[0], request.constants
    variance = splat(known[0]) if len(known) else (left[1] + right[1]) * (1.0 / (n1 + n2))
    distance = where(variance > 0.0, shift * shift * (1.0 / variance), np.inf)
    _measure(where(shift == 0.0, 0.0, distance), n1, n2, request, out)


@inline
def _measure_several(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    _measure(_squared_distance(left, right, n1 + n2, request.constants, work), n1, n2, request, out)


@inline
def _measure(distance: Lanes, n1: Lanes, n2: Lanes, request: Request, out: View) -> None:
    n = n1 + n2
    w = n1 * n2 / n
    out[LRT] = out[WALD] = out[SCORE] = wald = w * distance
    if len(request.constants) == 0:
        if request.lrt:
            out[LRT] = where(wald == np.inf, np.inf, n * log1p(wald / n))
        if request.score:
            out[SCORE] = n / (1.0 + n / wald)
    for i, lambda_ in enumerate(request.lambdas):
        out[POWER + i] = 2.0 * w * power_from_renyi(0.5 * distance, lambda_)


@inline
def _rates(request: Request, length: int) -> tuple[float, float]:
    """With the variance unknown, wald = Q/(1 − Q/K), and lrt is less."""
    return 0.0 if len(request.constants) else 1 / length, growth_rate(request)


@inline
def _bound(bounds: View, distance: Lanes, per_w: float, rates: tuple[float, float]) -> None:
    score = single(distance) * (1 / per_w)
    bounds[LRT_CEILING] = inflated(score, fma(score, -rates[0], 1.0))
    bounds[CEILING] = inflated(score, fma(score, -rates[0] - rates[1] * per_w, 1.0))


@inline
def _screen_one(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length, known = len(sizes) - 1, request.constants
    per_variance = splat(1 / known[0]) if len(known) else length / before[length, 1]
    rates = _rates(request, length)
    for k in range(1, length):
        shift = before[k, 0] - after[length - k, 0]
        _bound(bounds[k], shift * per_variance * shift, sizes[k, 2], rates)


@inline
def _screen_several(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length, factor, solution = len(sizes) - 1, work[0], work[1, 0]
    _factorise_covariance(before[length], after[0], splat(1.0 * length), request.constants, factor)
    rates, width = _rates(request, length), factor.shape[0]

    def screen(width: int) -> None:
        for k in range(1, length):
            distance = splat(0.0)
            for i in range(width):
                entry = before[k, i] - after[length - k, i]
                for j in range(i):
                    entry = fma(-factor[i, j], solution[j], entry)
                solution[i] = entry
                distance = fma(entry * factor[i, i], entry, distance)
            _bound(bounds[k], distance, sizes[k, 2], rates)

    # With a constant width the loops unroll.
    if width == 2:
        screen(2)
    elif width == 3:
        screen(3)
    else:
        screen(width)


_KNOWN_VARIANCE = Parameter(
    "known_variance", flag, "known", "Whether the test is given the variance.", False
)


class NormalMean(Gaussian):
    name = "normal_mean"
    parameters: tuple[Parameter, ...] = (
        Parameter("mean", gaussian.read_mean, "changing", "The mean.", 0.0),
        Parameter("sd", gaussian.read_sd, "nuisance", "The standard deviation.", 1.0),
        _KNOWN_VARIANCE,
    )
    formulas = Formulas(
        name, accumulate_moments, _measure_one, _screen_one, gaussian.moment_columns
    )

    def setting(self, length: int, width: int, known: Values) -> Setting:
        cov = gaussian.covariance(known).ravel() if known.get("known_variance") else np.zeros(0)
        return Setting(
            np.ones(length),
            width,
            dimension=width,
            min_length=2 if len(cov) else width + 2,
            constants=cov,
            mean_model=MeanModel(*cov.tolist()) if width == 1 else None,
        )

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        """Only the direction of the shift matters, so this is a one-dimensional integral."""
        count, columns = sides.left.shape
        room = np.empty((2, columns, LANES)), np.empty((2, setting.width, setting.width, LANES))
        distances = np.empty(count + LANES)
        _distances(sides, float(setting.length), setting.constants, *room, distances)
        return phi_laws.shift_divergence(phi, distances[:count])

    def needed_for_data(self, given: Values) -> set[str]:
        (spread,) = self.named("nuisance")
        if spread in given and not given.get("known_variance"):
            raise OptionError(spread, "the test estimates it; leave it out, or set known_variance")
        return {spread} if given.get("known_variance") else set()

    def fit(self, data: np.ndarray, known: Values, location: int) -> Model:
        model = super().fit(data, known, location)
        if known.get("known_variance"):
            return model
        (spread,) = self.named("nuisance")
        pooled = self._fitted(data - model.by_section("mean").reshape(data.shape))[spread]
        return replace(model, parameters={**model.parameters, spread: pooled})

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        mean, variance = super().moments(data, known)
        return mean, np.diag(gaussian.covariance(known)) if known.get(
            "known_variance"
        ) else variance


class MultivariateNormalMean(NormalMean):
    name = "mvnormal_mean"
    parameters = (
        Parameter("mean", gaussian.read_mean_vector, "changing", "The mean vector.", rank=1),
        Parameter("cov", gaussian.read_cov, "nuisance", "The covariance matrix.", rank=2),
        _KNOWN_VARIANCE,
    )
    formulas = Formulas(
        name,
        accumulate_moments,
        _measure_several,
        _screen_several,
        gaussian.moment_columns,
        work_matrices=2,
    )
    multivariate = True
