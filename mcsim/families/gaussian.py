"""What the normal families share: parameters, sampler and running moments."""

import math
from typing import Any

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family, Model, NoCandidateError, Parameter, Values
from mcsim.jit.compile import inline
from mcsim.jit.lanes import LANES
from mcsim.jit.views import View
from mcsim.sampling import Sampler, continuous
from mcsim.values import refuse, vector, within

MAX_VARIABLES = 20

read_mean = within(-1e50, 1e50)
read_sd = within(1e-50, 1e50)
read_mean_vector = vector(read_mean, "[0, 0]")


def read_cov(value: Any) -> tuple[tuple[float, ...], ...]:
    example = "[[1, 0.5], [0.5, 1]]"
    rows = vector(vector(within(-1e100, 1e100), example), example)(value)
    if any(len(row) != len(rows) for row in rows):
        raise refuse(f"the matrix is not square; write it by rows, as in {example}")
    matrix = np.array(rows)
    if not np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
        raise refuse("the matrix is not symmetric; mirror its upper triangle")
    if not is_regular(matrix):
        raise refuse("the matrix is not positive definite; weaken its correlations")
    return rows


def is_regular(cov: np.ndarray) -> bool:
    if (np.diag(cov) <= 0).any():
        return False
    sd = np.sqrt(np.diag(cov))
    return bool(np.linalg.eigvalsh(cov / np.outer(sd, sd))[0] > 1e-12)


VIOLATIONS = (
    Parameter(
        "df",
        within(2, math.inf, ends="(]", fix="since the variance must exist"),
        "violation",
        "Student t noise with these degrees of freedom, scaled to the model's variance.",
        math.inf,
    ),
    Parameter("ar", within(-1, 1, ends="()"), "violation", "The noise's AR(1) coefficient.", 0.0),
)


def moment_columns(width: int) -> int:
    return width + width * (width + 1) // 2


@inline
def scatter_column(width: int, i: int, j: int) -> int:
    """Where entry (i, j ≤ i) of the scatter matrix is kept, after the means."""
    return width + i * (i + 1) // 2 + j


@inline
def accumulate_moments(data: View, origin: View, constants: np.ndarray, sums: View) -> None:
    """Welford's running means and scatter: offsets do not cancel, and ties give exactly 0."""
    length, width = data.shape[0], data.shape[1]
    for i in range(width):
        centre, column = origin[i], scatter_column(width, i, i)
        mean = scatter = centre * 0.0
        sums[0, i] = sums[0, column] = mean
        for k in range(length):
            surprise = (data[k, i] - centre) - mean
            step = surprise * (1.0 / (k + 1))
            mean, scatter = mean + step, scatter + surprise * (surprise - step)
            sums[k + 1, i], sums[k + 1, column] = mean, scatter
        for j in range(i):
            column = scatter_column(width, i, j)
            sums[0, column] = scatter = centre * 0.0
            for k in range(length):
                surprise = (data[k, i] - centre) - sums[k, i]
                scatter = scatter + surprise * ((data[k, j] - origin[j]) - sums[k + 1, j])
                sums[k + 1, column] = scatter


def unpack_moments(sums: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of accumulated columns as means and scatter matrices."""
    rows, columns = np.tril_indices(width)
    scatter = np.empty((len(sums), width, width))
    scatter[:, rows, columns] = scatter[:, columns, rows] = sums[:, width:]
    return sums[:, :width], scatter


def covariance(parameters: Values) -> np.ndarray:
    return np.array(parameters["cov"] if "cov" in parameters else [[parameters["sd"] ** 2]], float)


def sample_covariance(data: np.ndarray) -> np.ndarray:
    centred = data - data[0]
    centred -= centred.mean(axis=0)
    return centred.T @ centred / len(data)


def _root(parameters: Values) -> np.ndarray:
    """The Cholesky factor, without LAPACK, whose last digits differ between machines."""
    if "cov" not in parameters:
        return np.array([[float(parameters["sd"])]])
    root = np.tril(covariance(parameters))
    for i in range(len(root)):
        for j in range(i + 1):
            rest = root[i, j] - math.fsum(root[i, :j] * root[j, :j])
            root[i, j] = math.sqrt(max(rest, 0)) if i == j else root[j, j] and rest / root[j, j]
    return root


class Gaussian(Family):
    def complete(self, given: Values) -> dict[str, Any]:
        parameters = super().complete(given)
        if self.multivariate and (sized := given.get("mean", given.get("cov"))) is not None:
            parameters.setdefault("mean", (0.0,) * len(sized))
            parameters.setdefault("cov", tuple(map(tuple, np.eye(len(sized)).tolist())))
        return parameters

    def width(self, parameters: Values) -> int:
        return int(np.size(parameters["mean"]))

    def check_model(self, model: Model) -> None:
        width = self.width(model.parameters)
        if width > MAX_VARIABLES:
            raise OptionError(
                "mean", f"{width} variables are too many; use {MAX_VARIABLES} at most"
            )
        for parameters in (model.parameters, model.change):
            for name in ("mean", "cov"):
                if self.multivariate and name in parameters and len(parameters[name]) != width:
                    raise OptionError(name, f"size it for the model's {width} variables")
        for _, _, parameters in model.regimes():
            spread = np.sqrt(np.diag(covariance(parameters)))
            if (np.abs(parameters["mean"]) > 1e13 * spread).any():
                raise OptionError("mean", "the noise would be lost in rounding; move it nearer 0")

    def sampler(self, model: Model) -> Sampler:
        df, ar = model.parameters["df"], model.parameters["ar"]
        regimes = [
            (start, stop, np.array(parameters["mean"], float, ndmin=1), _root(parameters))
            for start, stop, parameters in model.regimes()
        ]
        regimes = [r for r in regimes if r[2].any() or not np.array_equal(r[3], np.eye(len(r[3])))]

        def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
            continuous.fill_standard_normal(key, first, out.reshape(len(out), -1, LANES))
            if df < math.inf:
                continuous.thicken_tails(key, first, out, df)
            if ar:
                continuous.autocorrelate(out, ar)
            for regime in regimes:
                continuous.shift_and_scale(out, *regime)

        return draw

    def check_data(self, data: np.ndarray, known: Values) -> None:
        width = data.shape[1]
        if width > MAX_VARIABLES:
            raise refuse(f"{width} columns are too many; choose {MAX_VARIABLES} at most")
        if "cov" in known and len(known["cov"]) != width:
            raise OptionError("cov", f"size it for the {width} columns of the data")

    def prepare(self, data: np.ndarray, known: Values) -> tuple[np.ndarray, Values]:
        if len(data) > data.shape[1] > 1 and "cov" not in known:
            cov = sample_covariance(data)
            if cov.any() and not is_regular(cov):
                raise NoCandidateError(
                    "a column is constant, or a linear combination of the others; leave it out"
                )
        return data, known

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {name: self._fitted(data)[name] for name in self.named("changing")}

    def _fitted(self, data: np.ndarray) -> dict[str, Any]:
        mean, cov = data.mean(axis=0), sample_covariance(data)
        if self.multivariate:
            return {"mean": mean.tolist(), "cov": cov.tolist()}
        return {"mean": float(mean[0]), "sd": math.sqrt(cov[0, 0])}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        return data.mean(axis=0), np.diag(sample_covariance(data))

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        origin = {"mean": (0.0,) * data.shape[1]} if self.multivariate else {}
        return super().null_sampler(data, {**origin, **known})
