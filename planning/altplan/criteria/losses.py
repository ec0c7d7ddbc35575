"""The loss of a design's information, and its first and second derivatives by the units in each row.

Under case k, a design with n_r units in row r has the information M_k = base_k + Σ_r n_r · A_kr, and the loss

    L_k = (1 − d_weight) · ln tr(C_k M_k⁻¹ C_kᵀ) − d_weight · ln det(M_k) / p_k − reference_k.

The rows of C_k are contrasts of the p_k parameters. One contrast gives c-optimality, several L-optimality, and the
identity A-optimality; a d_weight of 1 gives D-optimality (Atkinson, Donev and Tobias, chapter 10).

Shapes are written with K cases, R rows, P parameters and Q contrasts. `rows` is always A, of shape (K, R, P, P).
"""

import math
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import kernel
from altplan.numerics.matrices import SINGULAR, factor, invert, solve

_NEGLIGIBLE = 1e-14
"""A case with no more weight than this is left out of the derivatives."""


class LossModel(NamedTuple):
    """All that defines the losses and their score, in a form that kernels can take."""

    base: Array
    """(K, P, P): the information that is there whatever the design."""
    contrasts: Array
    """(K, Q, P)."""
    sizes: Array
    """(K,): the number of parameters."""
    reference_losses: Array
    """(K,)."""
    weights: Array
    """(K,)."""
    d_weight: float


class ScoreParts(NamedTuple):
    """What `score_of` finds on its way, and the derivatives start from."""

    losses: Array
    """(K,)."""
    case_weights: Array
    """(K,): ∂score / ∂L_k. They add up to 1."""
    inverses: Array
    """(K, P, P): M⁻¹."""
    solved: Array
    """(K, Q, P): S = C M⁻¹ / √tr(C M⁻¹ Cᵀ)."""


@kernel
def empty_parts(model: LossModel) -> ScoreParts:
    """Room for `score_of` to write in."""
    cases = len(model.base)
    return ScoreParts(np.empty(cases), np.empty(cases), np.empty(model.base.shape), np.empty(model.contrasts.shape))


@kernel
def _loss(matrix: Array, contrasts: Array, parameters: float, d_weight: float, solved: Array) -> float:
    """(1 − d_weight) · ln tr(C M⁻¹ Cᵀ) − d_weight · ln det(M) / p; infinite if M is singular.

    `matrix` (P, P) holds the lower triangle of M, and is left with its Cholesky factor. `solved` (Q, P) is left with S.
    See methods.md, equation 9.
    """
    count, size = contrasts.shape
    if not factor(matrix, size, SINGULAR):
        return math.inf
    variance = half_log_determinant = 0.0
    for c in range(count):
        for i in range(size):
            solved[c, i] = contrasts[c, i]
        solve(matrix, size, solved[c])
        for i in range(size):
            variance += solved[c, i] * contrasts[c, i]
            if c == 0 and d_weight > 0:
                half_log_determinant += math.log(matrix[i, i])
    if not 0 < variance < math.inf:
        return math.inf
    for c in range(count):
        for i in range(size):
            solved[c, i] /= math.sqrt(variance)
    return (1 - d_weight) * math.log(variance) - 2 * d_weight * half_log_determinant / parameters


@kernel
def losses_of(totals: Array, base: Array, contrasts: Array, sizes: Array, d_weight: float) -> Array:
    """L_k + reference_k (K, designs), from each design's Σ_r n_r · A_kr in `totals` (K, designs, P, P)."""
    cases, count, size = totals.shape[:3]
    losses, matrix, solved = np.empty((cases, count)), np.empty((size, size)), np.empty(contrasts.shape[1:])
    for case in range(cases):
        own = contrasts[case]
        for design in range(count):
            for i in range(size):
                for j in range(i + 1):
                    matrix[i, j] = base[case, i, j] + totals[case, design, i, j]
            losses[case, design] = _loss(matrix, own, sizes[case], d_weight, solved)
    return losses


@kernel
def score_of(rows: Array, model: LossModel, units: Array, sharpness: float, parts: ScoreParts) -> float:
    """ln(Σ_k weight_k · e^(ρ · L_k)) / ρ for `units` (R,) and the sharpness ρ; at ρ = 0, the mean loss.

    It fills `parts`, unless some case is singular and the score infinite.
    """
    base, contrasts, sizes, reference_losses, weights, d_weight = model
    losses, case_weights, inverses, solved = parts
    cases, count, size = rows.shape[:3]
    matrix, worst = np.empty((size, size)), -math.inf
    for case in range(cases):
        for i in range(size):
            for j in range(i + 1):
                matrix[i, j] = base[case, i, j]
        for row in range(count):
            if units[row] > 0:
                for i in range(size):
                    for j in range(i + 1):
                        matrix[i, j] += units[row] * rows[case, row, i, j]
        losses[case] = _loss(matrix, contrasts[case], sizes[case], d_weight, solved[case]) - reference_losses[case]
        if losses[case] == math.inf:
            return math.inf
        invert(matrix, size, inverses[case])
        worst = max(worst, losses[case])
    total = weighted = 0.0
    for case in range(cases):
        case_weights[case] = weights[case] * math.exp(max(sharpness * (losses[case] - worst), -600.0))
        total += case_weights[case]
        weighted += case_weights[case] * losses[case]
    for case in range(cases):
        case_weights[case] /= total
    if sharpness > 0:
        return worst + math.log(total) / sharpness
    return weighted / total


@kernel
def dual_matrices_of(model: LossModel, parts: ScoreParts) -> Array:
    """N_k = −∂score / ∂M_k = case_weight_k · ((1 − d_weight) · SᵀS + d_weight · M⁻¹ / p), of shape (K, P, P)."""
    sizes, d_weight = model.sizes, model.d_weight
    _, case_weights, inverses, solved = parts
    cases, count, size = solved.shape
    duals = np.zeros(inverses.shape)
    for case in range(cases):
        if case_weights[case] <= _NEGLIGIBLE:
            continue
        for i in range(size):
            for j in range(size):
                first = (1 - d_weight) * solved[case, 0, i] * solved[case, 0, j]
                duals[case, i, j] = case_weights[case] * (first + d_weight * inverses[case, i, j] / sizes[case])
        for c in range(1, count):
            for i in range(size):
                for j in range(size):
                    duals[case, i, j] += case_weights[case] * (1 - d_weight) * solved[case, c, i] * solved[case, c, j]
    return duals


@kernel
def directional_derivatives_of(rows: Array, dual_matrices: Array) -> Array:
    """d_r = −∂score / ∂n_r = Σ_k tr(N_k A_kr), of shape (R,): how fast the score falls as a row gets more units."""
    cases, count, size = rows.shape[:3]
    derivatives = np.zeros(count)
    for case in range(cases):
        trace = 0.0
        for i in range(size):
            trace += dual_matrices[case, i, i]
        if not trace > 0:  # the matrix is positive semidefinite, so all of it is zero
            continue
        for row in range(count):
            for i in range(size):
                for j in range(size):
                    derivatives[row] += dual_matrices[case, i, j] * rows[case, row, i, j]
    return derivatives


@kernel
def hessian_of(
    rows: Array, model: LossModel, sharpness: float, parts: ScoreParts, free: Integers, derivatives: Array
) -> Array:
    """The lower triangle of ∂²score / ∂n_a ∂n_b among the rows `free`, given the directional `derivatives` d (R,).

    With v_a = tr(S A_a Sᵀ), and e_a = (1 − d_weight) · v_a + d_weight · tr(M⁻¹ A_a) / p − d_a, it is the sum over the
    cases, by their weights, of

        (1 − d_weight) · (2 tr(S A_a M⁻¹ A_b Sᵀ) − v_a v_b) + d_weight · tr(M⁻¹ A_a M⁻¹ A_b) / p + ρ · e_a e_b.
    """
    sizes, d_weight = model.sizes, model.d_weight
    _, case_weights, inverses, solved = parts
    cases, contrasts, size = solved.shape
    count = len(free)
    hessian = np.zeros((count, count))
    relative = np.empty((count, size, size))  # M⁻¹ A
    left = np.empty((contrasts, count, size))  # A Sᵀ
    right = np.empty((contrasts, count, size))  # M⁻¹ A Sᵀ
    by_variance, excess = np.empty(count), np.empty(count)  # v and e
    for case in range(cases):
        if case_weights[case] <= _NEGLIGIBLE:
            continue
        for a in range(count):
            by_variance[a] = trace = 0.0
            for i in range(size):
                for j in range(size):
                    entry = 0.0
                    for k in range(size):
                        entry += inverses[case, i, k] * rows[case, free[a], k, j]
                    relative[a, i, j] = entry
                trace += relative[a, i, i]
            for c in range(contrasts):
                for i in range(size):
                    left[c, a, i] = right[c, a, i] = 0.0
                    for j in range(size):
                        left[c, a, i] += rows[case, free[a], i, j] * solved[case, c, j]
                        right[c, a, i] += relative[a, i, j] * solved[case, c, j]
                    by_variance[a] += left[c, a, i] * solved[case, c, i]
            excess[a] = (1 - d_weight) * by_variance[a] + d_weight * trace / sizes[case] - derivatives[free[a]]
            for b in range(a + 1):
                cross = trace = 0.0
                for i in range(size):
                    cross += left[0, a, i] * right[0, b, i]
                    for j in range(size):
                        trace += relative[a, i, j] * relative[b, j, i]
                for c in range(1, contrasts):
                    for i in range(size):
                        cross += left[c, a, i] * right[c, b, i]
                own = (1 - d_weight) * (2 * cross - by_variance[a] * by_variance[b]) + d_weight * trace / sizes[case]
                hessian[a, b] += case_weights[case] * (own + sharpness * excess[a] * excess[b])
    return hessian
