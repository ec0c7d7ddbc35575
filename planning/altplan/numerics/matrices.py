"""Cholesky for matrices so small that a call to LAPACK would cost more than the arithmetic."""

import math

from altplan.numerics import Array
from altplan.numerics.compiled import kernel

SINGULAR = 1e-11
"""A pivot below this share of its diagonal entry is rounding error: the matrix is singular."""


@kernel
def factor(matrix: Array, size: int, tolerance: float) -> bool:
    """Overwrite the lower triangle of the leading block with its Cholesky factor; False if not positive definite."""
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] ** 2
        if not (pivot > tolerance * matrix[j, j] and 1e-290 < pivot < math.inf):
            return False
        matrix[j, j] = math.sqrt(pivot)
        for i in range(j + 1, size):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = entry / matrix[j, j]
    return True


@kernel
def solve(lower: Array, size: int, vector: Array) -> None:
    """Overwrite `vector` with the solution of L Lᵀ x = vector."""
    for i in range(size):
        entry = vector[i]
        for k in range(i):
            entry -= lower[i, k] * vector[k]
        vector[i] = entry / lower[i, i]
    for i in range(size - 1, -1, -1):
        entry = vector[i]
        for k in range(i + 1, size):
            entry -= lower[k, i] * vector[k]
        vector[i] = entry / lower[i, i]


@kernel
def invert(lower: Array, size: int, inverse: Array) -> None:
    """Write (L Lᵀ)⁻¹ into `inverse`."""
    for i in range(size):
        for j in range(size):
            inverse[i, j] = 1.0 if i == j else 0.0
        solve(lower, size, inverse[i])
