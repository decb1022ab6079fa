"""Small symmetric matrices, one in each lane. Only lower triangles are read."""

from mcsim.jit.compile import subroutine
from mcsim.jit.lanes import Lanes, splat, sqrt
from mcsim.jit.views import View

# A pivot this small beside its diagonal entry is rounding error.
_SINGULAR = 1e-13


@subroutine
def factorise(matrix: View, shift: float) -> tuple[Lanes, Lanes, Lanes]:
    """Replace M by the Cholesky factor of shift·I + M, with its diagonal inverted.

    Returns whether that is positive definite and, for shift 1, its determinant and the
    determinant less 1, which keeps its digits when M is small.
    """
    determinant, excess = splat(1.0), splat(0.0)
    regular = excess == 0.0
    for i in range(matrix.shape[0]):
        rest = matrix[i, i]
        for j in range(i):
            entry = matrix[i, j]
            for column in range(j):
                entry -= matrix[i, column] * matrix[j, column]
            entry *= matrix[j, j]
            matrix[i, j] = entry
            rest -= entry * entry
        pivot = shift + rest
        regular = regular & (pivot > _SINGULAR * (shift + abs(matrix[i, i])))
        determinant, excess = determinant * pivot, excess * pivot + rest
        matrix[i, i] = 1.0 / sqrt(pivot)
    return regular, determinant, excess


@subroutine
def solve(factor: View, vector: View, solution: View) -> Lanes:
    """Solve factor·solution = vector, in place if need be, and return |solution|²."""
    norm = splat(0.0)
    for i in range(factor.shape[0]):
        entry = vector[i]
        for j in range(i):
            entry -= factor[i, j] * solution[j]
        entry *= factor[i, i]
        solution[i] = entry
        norm += entry * entry
    return norm


@subroutine
def whiten(factor: View, matrix: View) -> Lanes:
    """Replace M by L⁻¹·M·L⁻ᵀ, and return the sum of its squares."""
    size = factor.shape[0]
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]
    for i in range(size):
        solve(factor, matrix[i], matrix[i])
    for i in range(size):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    norm = splat(0.0)
    for i in range(size):
        norm += solve(factor, matrix[i], matrix[i])
    return norm
