"""The best shares among given rows: Newton's method on the rows in use, which takes in the row that would help most.

Arrays run by case, then row. A row's `gain` is how fast the score falls as units are added to it.
"""

import math

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import kernel
from altplan.numerics.matrices import SINGULAR, factor, invert, solve

_MAX_STEPS = 400


@kernel
def _loss(matrix: Array, slopes: Array, parameters: float, blend: float, solved: Array) -> float:
    """Factors `matrix` in place, and leaves information⁻¹ · slopes / √variance in `solved`."""
    size = len(slopes)
    if not factor(matrix, size, SINGULAR):
        return math.inf
    variance = log_root = 0.0
    for i in range(size):
        solved[i] = slopes[i]
    solve(matrix, size, solved)
    for i in range(size):
        variance += solved[i] * slopes[i]
        log_root += math.log(matrix[i, i]) if blend > 0 else 0.0
    if not 0 < variance < math.inf:
        return math.inf
    for i in range(size):
        solved[i] /= math.sqrt(variance)
    return (1 - blend) * math.log(variance) - 2 * blend * log_root / parameters


@kernel
def losses_of(totals: Array, base: Array, slopes: Array, sizes: Array, blend: float) -> Array:
    cases, count, size = totals.shape[:3]
    losses, matrix, solved = np.empty((cases, count)), np.empty((size, size)), np.empty(size)
    for case in range(cases):
        own = slopes[case]
        for design in range(count):
            for i in range(size):
                for j in range(i + 1):
                    matrix[i, j] = base[case, i, j] + totals[case, design, i, j]
            losses[case, design] = _loss(matrix, own, sizes[case], blend, solved)
    return losses


@kernel
def _measure(
    rows: Array, model: tuple, units: Array, sharpness: float, losses: Array, pulls: Array, inverses: Array,
    solved: Array,
) -> float:  # fmt: skip
    """The score; and for each case its loss, its weight in the score's slope, and its inverse information."""
    base, slopes, sizes, norms, weights, blend = model
    cases, count, size = rows.shape[:3]
    matrix, worst, total = np.empty((size, size)), -math.inf, 0.0
    for case in range(cases):
        for i in range(size):
            for j in range(i + 1):
                matrix[i, j] = base[case, i, j]
        for row in range(count):
            if units[row] > 0:
                for i in range(size):
                    for j in range(i + 1):
                        matrix[i, j] += units[row] * rows[case, row, i, j]
        losses[case] = _loss(matrix, slopes[case], sizes[case], blend, solved[case]) - norms[case]
        if losses[case] == math.inf:
            return math.inf
        invert(matrix, size, inverses[case])
        worst = max(worst, losses[case])
    mean = 0.0
    for case in range(cases):
        pulls[case] = weights[case] * math.exp(max(sharpness * (losses[case] - worst), -600.0))
        total, mean = total + pulls[case], mean + pulls[case] * losses[case]
    for case in range(cases):
        pulls[case] /= total
    return worst + math.log(total) / sharpness if sharpness > 0 else mean / total


@kernel
def _prices(model: tuple, pulls: Array, inverses: Array, solved: Array) -> Array:
    """A matrix for each case, whose inner product with a row's information is that case's part of the row's gain."""
    sizes, blend, prices = model[2], model[5], np.zeros(inverses.shape)
    for case in range(len(pulls)):
        for i in range(solved.shape[1] if pulls[case] > 1e-14 else 0):
            for j in range(solved.shape[1]):
                own = (1 - blend) * solved[case, i] * solved[case, j] + blend * inverses[case, i, j] / sizes[case]
                prices[case, i, j] = pulls[case] * own
    return prices


@kernel
def gains_of(rows: Array, prices: Array) -> Array:
    gains = np.zeros(rows.shape[1])
    for case in range(len(rows)):
        for row in range(len(gains) if prices[case, 0, 0] > 0 else 0):
            for i in range(rows.shape[2]):
                for j in range(rows.shape[2]):
                    gains[row] += prices[case, i, j] * rows[case, row, i, j]
    return gains


@kernel
def _curvature(
    rows: Array, model: tuple, sharpness: float, pulls: Array, inverses: Array, solved: Array, free: Integers,
    gains: Array,
) -> Array:  # fmt: skip
    sizes, blend, count, size = model[2], model[5], len(free), rows.shape[2]
    hessian, turned = np.zeros((count, count)), np.empty((count, size, size))
    pushed, carried = np.empty((count, size)), np.empty((count, size))
    by_variance, apart = np.empty(count), np.empty(count)
    for case in range(len(rows)):
        if pulls[case] <= 1e-14:
            continue
        for a in range(count):
            by_variance[a] = trace = 0.0
            for i in range(size):
                pushed[a, i] = carried[a, i] = 0.0
                for j in range(size):
                    entry = 0.0
                    for k in range(size):
                        entry += inverses[case, i, k] * rows[case, free[a], k, j]
                    turned[a, i, j] = entry
                    pushed[a, i] += rows[case, free[a], i, j] * solved[case, j]
                    carried[a, i] += entry * solved[case, j]
                by_variance[a] += pushed[a, i] * solved[case, i]
                trace += turned[a, i, i]
            apart[a] = (1 - blend) * by_variance[a] + blend * trace / sizes[case] - gains[free[a]]
            for b in range(a + 1):
                cross = trace = 0.0
                for i in range(size):
                    cross += pushed[a, i] * carried[b, i]
                    for j in range(size):
                        trace += turned[a, i, j] * turned[b, j, i]
                own = (1 - blend) * (2 * cross - by_variance[a] * by_variance[b]) + blend * trace / sizes[case]
                hessian[a, b] += pulls[case] * (own + sharpness * apart[a] * apart[b])
    return hessian


@kernel
def _direction(hessian: Array, gains: Array, free: Integers, count: int, step: Array) -> bool:
    """The Newton step on the first `count` free rows that keeps their total."""
    lower, ones, ridge = np.empty((count, count)), np.ones(count), 1e-11
    while ridge < 1e3:
        for a in range(count):
            step[a] = gains[free[a]] - gains[free[0]]
            for b in range(a + 1):
                lower[a, b] = hessian[a, b] + gains[free[0]] ** 2  # a constant changes nothing at a fixed total
            lower[a, a] += ridge * abs(lower[a, a])
        if factor(lower, count, 1e-13):
            solve(lower, count, step)
            solve(lower, count, ones)
            level = step[:count].sum() / ones.sum()
            for a in range(count):
                step[a] -= level * ones[a]
            return True
        ridge *= 100
    return False


@kernel
def _descend(rows: Array, model: tuple, floors: Array, units: Array, sharpness: float, tolerance: float) -> None:
    cases, count, size = rows.shape[:3]
    losses, pulls, inverses = np.empty(cases), np.empty(cases), np.empty((cases, size, size))
    solved, free, step, trial = np.empty((cases, size)), np.empty(count, np.int64), np.empty(count), units.copy()
    score = _measure(rows, model, units, sharpness, losses, pulls, inverses, solved)
    for _ in range(_MAX_STEPS if score < math.inf else 0):
        gains = gains_of(rows, _prices(model, pulls, inverses, solved))
        used, best, gap = 0, gains.argmax(), 0.0
        for row in range(count):
            if units[row] > floors[row]:
                free[used], used, gap = row, used + 1, gap + (units[row] - floors[row]) * (gains[best] - gains[row])
        if gap < tolerance:
            return
        joined = used
        if units[best] <= floors[best]:
            free[used], joined = best, used + 1
        hessian = _curvature(rows, model, sharpness, pulls, inverses, solved, free[:joined], gains)
        if not _direction(hessian, gains, free, joined, step):
            return
        if joined > used and step[used] <= 0:  # it has to wait until the rows in use are balanced
            joined = used
            _direction(hessian, gains, free, joined, step)
        length, blocker, fall = 1.0, -1, 0.0
        for a in range(joined):
            fall += step[a] * (gains[free[a]] - gains[best])
            if units[free[a]] + length * step[a] < floors[free[a]]:
                length, blocker = (floors[free[a]] - units[free[a]]) / step[a], a
        for attempt in range(41):
            if attempt == 40 or fall <= 0:
                return
            for a in range(joined):
                trial[free[a]] = max(units[free[a]] + length * step[a], floors[free[a]])
            if blocker >= 0:
                trial[free[blocker]] = floors[free[blocker]]
            reached = _measure(rows, model, trial, sharpness, losses, pulls, inverses, solved)
            if reached <= score - 0.01 * length * fall + 1e-12:
                score = reached
                break
            length, blocker = length * (0.9 if blocker >= 0 else 0.4), -1
        for a in range(joined):
            units[free[a]] = trial[free[a]]


@kernel
def best_shares(
    rows: Array, model: tuple, floors: Array, start: Array, total: float, schedule: Array
) -> tuple[Array, Array, Array, Array]:
    """Units, losses, pulls and prices at the optimum; the losses are infinite if every design is singular.

    `model` is an objective's base, slopes, sizes, norms, weights and blend. `start` gives the proportions of the units
    above the floors. `schedule` holds each sharpness in turn: a maximum is approached through smoother scores.
    """
    cases, count, size = rows.shape[:3]
    losses, pulls, inverses = np.empty(cases), np.empty(cases), np.empty((cases, size, size))
    solved, units, spare = np.empty((cases, size)), np.empty(count), max(total - floors.sum(), 0.0)
    even = (model[0], model[1], model[2], model[3], model[4], 1.0)
    weights, given = start.copy(), start.sum() > 0
    for pick in range(2 * size + 2):
        # Without a usable start, rows are picked one by one for what they add to the determinant.
        settled = given if pick == 0 else pick > 2 * size
        mass = weights.sum() + (0.0 if settled else 1e-7)
        for row in range(count):
            units[row] = floors[row] + spare * (weights[row] + (0.0 if settled else 1e-7 / count)) / mass
        score = _measure(rows, even, units, 0.0, losses, pulls, inverses, solved)
        if settled and score < math.inf:
            break
        if score < math.inf:
            weights[gains_of(rows, _prices(even, pulls, inverses, solved)).argmax()] += 1.0
        elif pick > 0 or not given:
            weights.fill(1.0)
    for sharpness in schedule:
        _descend(rows, model, floors, units, sharpness, 1e-8 if sharpness <= 1 else 0.02 / sharpness)
    if _measure(rows, model, units, schedule[-1], losses, pulls, inverses, solved) == math.inf:
        losses.fill(math.inf)
        return units, losses, pulls, np.zeros(inverses.shape)
    return units, losses, pulls, _prices(model, pulls, inverses, solved)
