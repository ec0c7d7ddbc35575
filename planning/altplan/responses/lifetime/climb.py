"""Newton's method for the fits of simulated tests, as a step that a kernel takes after each of its evaluations."""

import math
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Mask
from altplan.numerics.compiled import lean_kernel
from altplan.numerics.matrices import SINGULAR, factor, invert, solve
from altplan.responses.lifetime.models import LifeModelBatch

MAX_EVALUATIONS = 200
_LINE_REACH, _SPREAD_REACH = 150.0, 6.0
"""A simulated fit that moves a life by a factor of e^150, or the spread by one of 400, is on its way to infinity."""
_SMALL_GAIN, _SHORT_STEP = 1e-3, 3e-3
"""Newton's error squares at each step, so one more from here ends within 0.001 standard errors. Where the likelihood
climbs for ever the gain vanishes too, but the steps stay several times as long."""


def reach_of(form: LifeModelBatch) -> Array:
    """How far each parameter may move before a fit is given up."""
    return np.repeat([_LINE_REACH, _SPREAD_REACH], [form.size - form.estimated, form.estimated])


class Climb(NamedTuple):
    """A kernel evaluates at `point`, and writes the `gradient` and the lower triangle of the `information`."""

    point: Array
    gradient: Array
    information: Array
    estimates: Array
    """By replicate, the best point so far."""
    covariances: Array
    found: Mask
    start: Array
    reach: Array
    located: int
    """How many parameters are coefficients of the line."""
    scatter: float
    """About the standard deviation of a log life, at the start."""
    power: float
    """Steps are straight in (coefficients / sigma, 1 / sigma), with sigma = e^(power · s); or plain, if this is 0.
    In those terms a location-scale likelihood is concave, and the others nearly so."""
    step: Array
    lower: Array

    @classmethod
    def of(cls, form: LifeModelBatch, replicates: int, scatter: float, power: float) -> "Climb":
        size, start = form.size, form.parameters[0].copy()
        return cls(
            np.empty(size), np.empty(size), np.zeros((size, size)),
            np.tile(start, (replicates, 1)), np.zeros((replicates, size, size)), np.zeros(replicates, dtype=bool),
            start, reach_of(form), size - form.estimated, scatter, power, np.zeros(size), np.zeros((size, size)),
        )  # fmt: skip


@lean_kernel
def restart(climb: Climb) -> None:
    for i in range(len(climb.point)):
        climb.point[i], climb.gradient[i] = climb.start[i], 0.0
        for j in range(i + 1):
            climb.information[i, j] = 0.0


@lean_kernel
def _solve_uphill(climb: Climb) -> float:
    """Solve for the step, adding to the diagonal until it leads uphill. Returns what was added; infinite if in vain."""
    size, damping, largest = len(climb.step), 0.0, 1e-12
    for i in range(size):
        climb.information[size - 1, i] -= climb.power * climb.gradient[i]
        climb.step[i], largest = climb.gradient[i], max(largest, abs(climb.information[i, i]))
    for _ in range(20):
        for i in range(size):
            for j in range(i + 1):
                climb.lower[i, j] = climb.information[i, j]
            climb.lower[i, i] += damping
        if factor(climb.lower, size, SINGULAR):
            solve(climb.lower, size, climb.step)
            return damping
        damping = 6 * damping or 1e-6 * largest
    return math.inf


@lean_kernel
def advance(climb: Climb, replicate: int, value: float, best: float) -> float:
    """Move `point` on from one where the log-likelihood is `value`, and clear the derivatives.

    It returns the best value so far, or NaN once the fit has ended.
    """
    point, step, size, located = climb.point, climb.step, len(climb.point), climb.located
    length, longest, has_arrived = 0.5, 0.0, False
    if math.isfinite(value) and value >= best - 1e-13 * abs(best):
        best, damping, gain, relative = value, _solve_uphill(climb), 0.0, 0.0
        weakest, strongest = math.inf, 0.0
        narrowing = 1.0 + (point[located] - climb.start[located]) ** 2 if size > located else 1.0
        for i in range(size):
            if abs(point[i] - climb.start[i]) > climb.reach[i]:
                return math.nan
            climb.estimates[replicate, i] = point[i]
            longest, gain = max(longest, abs(step[i])), gain + step[i] * climb.gradient[i]
            unit = climb.scatter / narrowing if i < located else 1.0
            relative, weakest = max(relative, abs(step[i]) / unit), min(weakest, (climb.lower[i, i] * unit) ** 2)
            strongest = max(strongest, climb.information[i, i] * unit * unit)
        # Beside a level ridge, the curvature along it is of the order of the step, and must not pass for a peak.
        is_short = relative < min(_SHORT_STEP, 0.05 * weakest / strongest)
        has_arrived = damping == 0 and gain < _SMALL_GAIN and is_short
        least_gain = 1e-9 if damping > 0 else 1e-13 if relative > 1e-3 else 1e-22
        if not has_arrived and (damping == math.inf or gain < least_gain):
            return math.nan  # level ground with no peak: the data are separated
        length = min(4 / max(longest, 4.0), 0.6 / max(climb.power * step[size - 1], 0.6))
    else:
        for i in range(size):
            longest = max(longest, abs(step[i]))
        if best == -math.inf or longest < 1e-9:
            return math.nan
    shrinking = 1.0 - climb.power * length * step[size - 1]
    for i in range(size):
        step[i] *= length
        move = -math.log(shrinking) / climb.power if i == located and climb.power else step[i] / shrinking
        point[i], climb.gradient[i] = climb.estimates[replicate, i] + move, 0.0
        for j in range(i + 1):
            climb.information[i, j] = 0.0
    if not has_arrived:
        return best
    for i in range(size):
        climb.estimates[replicate, i] = point[i]
    invert(climb.lower, size, climb.covariances[replicate])
    climb.found[replicate] = True
    return math.nan
