"""The best units for given rows: Newton's method on the rows in use, which takes in the row that would help most.

It minimizes the score of `altplan.criteria.losses`, whose shapes it shares, at a fixed total and with n_r ≥ floor_r.
"""

import math

import numpy as np

from altplan.criteria.losses import (
    LossModel,
    ScoreParts,
    directional_derivatives_of,
    dual_matrices_of,
    empty_parts,
    hessian_of,
    score_of,
)
from altplan.numerics import Array, Integers
from altplan.numerics.compiled import inlined, kernel
from altplan.numerics.matrices import factor, solve

_MAX_ITERATIONS = 400
_MAX_BACKTRACKS = 40
_LAP = 25
"""Iterations. Where the information is all but singular, rounding error keeps the gap open while the score stands."""


@kernel
def _newton_direction(hessian: Array, derivatives: Array, free: Integers, count: int, direction: Array) -> bool:
    """Write H⁻¹(d − λ) for the first `count` free rows, with the λ that keeps their total. False if H has no factor."""
    lower, ones, ridge = np.empty((count, count)), np.ones(count), 1e-11
    while ridge < 1e3:
        for a in range(count):
            direction[a] = derivatives[free[a]] - derivatives[free[0]]
            for b in range(a + 1):
                lower[a, b] = hessian[a, b] + derivatives[free[0]] ** 2  # a constant changes nothing at a fixed total
            lower[a, a] += ridge * abs(lower[a, a])
        if factor(lower, count, 1e-13):
            solve(lower, count, direction)
            solve(lower, count, ones)
            multiplier = direction[:count].sum() / ones.sum()
            for a in range(count):
                direction[a] -= multiplier * ones[a]
            return True
        ridge *= 100
    return False


@kernel
def _rows_in_use(units: Array, floors: Array, derivatives: Array, best: int, free: Integers) -> tuple[int, float]:
    """List in `free` the rows above their floors. Returns their count, and the gap Σ (n_r − floor_r)(d_best − d_r),
    which by convexity is the most that the score can still fall."""
    used, gap = 0, 0.0
    for row in range(len(units)):
        if units[row] > floors[row]:
            free[used] = row
            used += 1
            gap += (units[row] - floors[row]) * (derivatives[best] - derivatives[row])
    return used, gap


@kernel
def _line_search(
    rows: Array, model: LossModel, floors: Array, units: Array, sharpness: float, parts: ScoreParts,
    moving: Integers, direction: Array, score: float, fall: float,
) -> float:  # fmt: skip
    """Move the `units` of the `moving` rows along `direction`, to the first floor in the way at most, and back until
    Armijo's rule holds. `fall` is −∂score / ∂length. Returns the new score; infinite if it could not move."""
    length, blocker = 1.0, -1
    for a in range(len(moving)):
        if units[moving[a]] + length * direction[a] < floors[moving[a]]:
            length, blocker = (floors[moving[a]] - units[moving[a]]) / direction[a], a
    trial = units.copy()
    for _ in range(_MAX_BACKTRACKS):
        for a in range(len(moving)):
            trial[moving[a]] = max(units[moving[a]] + length * direction[a], floors[moving[a]])
        if blocker >= 0:
            trial[moving[blocker]] = floors[moving[blocker]]
        reached = score_of(rows, model, trial, sharpness, parts)
        if reached <= score - 0.01 * length * fall + 1e-12:
            for row in moving:
                units[row] = trial[row]
            return reached
        length *= 0.9 if blocker >= 0 else 0.4
        blocker = -1
    return math.inf


@kernel
def _descend(rows: Array, model: LossModel, floors: Array, units: Array, sharpness: float, tolerance: float) -> None:
    """Improve `units` (R,) in place, until the score is within `tolerance` of its least."""
    parts, free, direction = empty_parts(model), np.empty(len(units), np.int64), np.empty(len(units))
    score = score_of(rows, model, units, sharpness, parts)
    lap_ago = math.inf
    for iteration in range(_MAX_ITERATIONS):
        if not score < math.inf:
            return
        if iteration % _LAP == 0:
            if lap_ago - score < 0.1 * tolerance:
                return
            lap_ago = score
        derivatives = directional_derivatives_of(rows, dual_matrices_of(model, parts))
        best = derivatives.argmax()
        used, gap = _rows_in_use(units, floors, derivatives, best, free)
        if gap < tolerance:
            return
        moving = used
        if units[best] <= floors[best]:
            free[used] = best
            moving += 1
        hessian = hessian_of(rows, model, sharpness, parts, free[:moving], derivatives)
        if not _newton_direction(hessian, derivatives, free, moving, direction):
            return
        if moving > used and direction[used] <= 0:  # the new row has to wait until those in use are balanced
            moving = used
            _newton_direction(hessian, derivatives, free, moving, direction)
        fall = 0.0
        for a in range(moving):
            fall += direction[a] * (derivatives[free[a]] - derivatives[best])
        if fall <= 0:
            return
        score = _line_search(rows, model, floors, units, sharpness, parts, free[:moving], direction, score, fall)


@inlined
def _share_out(floors: Array, spare: float, weights: Array, extra: float, mass: float, units: Array) -> None:
    """Write n_r = floor_r + spare · (weight_r + extra) / mass into `units`."""
    scale = 1 / mass
    for row in range(len(units)):
        units[row] = floors[row] + spare * (weights[row] + extra) * scale


@kernel
def _regular_start(rows: Array, model: LossModel, floors: Array, start: Array, total: float) -> Array:
    """Units (R,) in the proportions `start` if those are regular; else on rows picked one by one for what they add to
    the determinant. While it picks, every row holds a trace of units, so that the information has an inverse."""
    count, size = rows.shape[1:3]
    parts, units, spare = empty_parts(model), np.empty(count), max(total - floors.sum(), 0.0)
    determinant = LossModel(model.base, model.contrasts, model.sizes, model.reference_losses, model.weights, 1.0)
    weights, is_given = start.copy(), start.sum() > 0
    for pick in range(2 * size + 2):
        is_complete = is_given if pick == 0 else pick > 2 * size
        trace = 0.0 if is_complete else 1e-7
        _share_out(floors, spare, weights, trace / count, weights.sum() + trace, units)
        is_regular = score_of(rows, determinant, units, 0.0, parts) < math.inf
        if is_complete and is_regular:
            break
        if is_regular:
            weights[directional_derivatives_of(rows, dual_matrices_of(determinant, parts)).argmax()] += 1.0
        elif pick > 0 or not is_given:
            weights.fill(1.0)
    return units


@kernel
def best_units(
    rows: Array, model: LossModel, floors: Array, start: Array, total: float, schedule: Array
) -> tuple[Array, Array, Array, Array]:
    """At the optimum: the units (R,), losses (K,), case weights (K,) and dual matrices (K, P, P).

    The losses are infinite if every design is singular. `start` (R,) gives the proportions of the units above the
    `floors` (R,), or is zero. `schedule` holds each sharpness in turn: a maximum is approached through smoother scores.
    """
    units = _regular_start(rows, model, floors, start, total)
    for sharpness in schedule:
        tolerance = 1e-8 if sharpness <= 1 else 0.02 / sharpness
        _descend(rows, model, floors, units, sharpness, tolerance)
    parts = empty_parts(model)
    if score_of(rows, model, units, schedule[-1], parts) == math.inf:
        cases = len(rows)
        return units, np.full(cases, math.inf), np.zeros(cases), np.zeros(model.base.shape)
    return units, parts.losses, parts.case_weights, dual_matrices_of(model, parts)
