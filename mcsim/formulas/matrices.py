"""Small symmetric matrices, one in each lane. Only lower triangles are read.

Factors are M = L·D·Lᵀ, which needs no square root. They are stored with L below the diagonal,
L·D transposed above it, and 1/D on it.
"""

from mcsim.jit.compile import inline
from mcsim.jit.lanes import Lanes, splat
from mcsim.jit.views import View

# A pivot this small beside its diagonal entry is rounding error.
_SINGULAR = 1e-13


@inline
def eliminate_row(matrix: View, i: int) -> Lanes:
    """Fill row i of the factors, all but its pivot, and return that."""
    pivot = matrix[i, i]
    for j in range(i):
        entry = matrix[i, j]
        for column in range(j):
            entry -= matrix[column, i] * matrix[j, column]
        matrix[j, i], matrix[i, j] = entry, entry * matrix[j, j]
        pivot -= entry * entry * matrix[j, j]
    return pivot


@inline
def factorise(matrix: View, size: int) -> Lanes:
    """In place. Returns whether the matrix is positive definite."""
    regular = splat(0.0) == 0.0
    for i in range(size):
        pivot = eliminate_row(matrix, i)
        regular = regular & (pivot > _SINGULAR * matrix[i, i])
        matrix[i, i] = 1.0 / pivot
    return regular


@inline
def solve(factors: View, vector: View, solution: View, size: int) -> Lanes:
    """Solve L·solution = vector, in place if need be, and return vectorᵀ·M⁻¹·vector."""
    norm = splat(0.0)
    for i in range(size):
        entry = vector[i]
        for j in range(i):
            entry -= factors[i, j] * solution[j]
        solution[i] = entry
        norm += entry * entry * factors[i, i]
    return norm


@inline
def whiten(factors: View, other: View, size: int) -> Lanes:
    """Replace A by L⁻¹·A·L⁻ᵀ, and return the trace of (M⁻¹·A)²."""
    for i in range(size):
        for j in range(i):
            other[j, i] = other[i, j]
    for i in range(size):
        solve(factors, other[i], other[i], size)
    norm = splat(0.0)
    for i in range(size):
        for j in range(i + 1):
            entry = other[i, j]
            for row in range(i):
                entry -= factors[i, row] * other[max(row, j), min(row, j)]
            other[i, j] = entry
            norm += entry * entry * factors[i, i] * factors[j, j] * (1.0 if i == j else 2.0)
    return norm
