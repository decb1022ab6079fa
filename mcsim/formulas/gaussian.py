"""What the normal families share: readers of their parameters, and running moments."""

import math
from typing import Any

import numpy as np

from mcsim.jit.compile import inline
from mcsim.jit.views import View
from mcsim.parameters import Values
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


def covariance(parameters: Values) -> np.ndarray:
    return np.array(parameters["cov"] if "cov" in parameters else [[parameters["sd"] ** 2]], float)


def sample_covariance(data: np.ndarray) -> np.ndarray:
    centred = data - data[0]
    centred -= centred.mean(axis=0)
    return centred.T @ centred / len(data)


def cholesky_root(parameters: Values) -> np.ndarray:
    """The Cholesky factor, without LAPACK, whose last digits differ between machines."""
    if "cov" not in parameters:
        return np.array([[float(parameters["sd"])]])
    root = np.tril(covariance(parameters))
    for i in range(len(root)):
        for j in range(i + 1):
            rest = root[i, j] - math.fsum(root[i, :j] * root[j, :j])
            root[i, j] = math.sqrt(max(rest, 0)) if i == j else root[j, j] and rest / root[j, j]
    return root
