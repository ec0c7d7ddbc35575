"""The worst of a quantity anywhere in ranges of planning values, which may lie between the points of their grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from altplan.belief import Ranges
from altplan.belief.cases import Cases
from altplan.numerics import Array
from altplan.numerics.journal import step

_DIFFERENCE = 1e-6
_CLIMBS = 3


class WorstCase(NamedTuple):
    loss: float
    point: Array
    """The index of its distribution, then its coordinates in the ranges, from 0 to 1."""


@step
def worst_in(ranges: Ranges, losses: Callable[[Cases], Array], on_grid: Array | None = None) -> WorstCase:
    """Climbs from the worst points of the grid.

    Args:
        losses: By case, a smooth quantity on a log scale.
        on_grid: Its values at `ranges.goal_cases`, if they are at hand.
    """
    grid, _ = ranges.goal_cases
    if on_grid is None:
        on_grid = losses(grid)
    starts = np.argsort(-on_grid, kind="stable")[:_CLIMBS]
    found = [WorstCase(float(on_grid.max()), grid.points[on_grid.argmax()])]
    if ranges.axes and np.isfinite(on_grid.max()):
        found += [_climb(ranges, losses, grid.points[start]) for start in starts]
    return max(found, key=lambda each: each.loss)


def _climb(ranges: Ranges, losses: Callable[[Cases], Array], start: Array) -> WorstCase:
    distribution, *first = start

    def negated_loss_and_gradient(coordinates: Array) -> tuple[float, Array]:
        point = np.append(distribution, coordinates)
        differences = np.where(coordinates > 0.5, -_DIFFERENCE, _DIFFERENCE)
        around = np.vstack([point, point + np.diag(np.append(0, differences))[1:]])
        here, *beside = np.clip(losses(ranges.cases(around)), -1e100, 1e100)
        return -here, -(np.array(beside) - here) / differences

    options = {"maxfun": 12 + 4 * len(first), "ftol": 1e-8, "gtol": 1e-4}
    bounds = [(0, 1)] * len(first)
    found = minimize(negated_loss_and_gradient, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return WorstCase(-float(found.fun), np.append(distribution, found.x))
