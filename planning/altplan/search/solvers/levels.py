"""The best levels for rows whose shares are free, by variable projection.

At any levels the best shares are a convex problem, which is solved outright. By the envelope theorem they can be held
fixed while the gradient is taken. What is left has few unknowns, and none of the narrow valleys in which levels and
shares make up for each other.
"""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from altplan.criteria.objective import Objective
from altplan.design.constraints import TOLERANCE, Constraints
from altplan.design.placements import Placement
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.search.solvers.weights import optimal_weights
from altplan.stress.profiles import Design

_DIFFERENCE = 1e-6
_CAUTION = 0.2
"""Scales the score, so that the first step, made with no knowledge of curvature, stays inside the cube."""
_SINGULAR = 1e3
_PATIENCE, _NOTICEABLE = 8, 1e-6
"""A search ends after so many points with less of a gain than this."""


class _Point(NamedTuple):
    score: float
    gradient: Array
    slacks: Array
    slack_gradients: Array


class _Stalled(Exception):
    pass


def has_free_shares(problem: Problem) -> bool:
    """Whether nothing but a floor limits the shares, and the units in all do not depend on the levels."""
    test = problem.test
    is_cost_by_level = bool(test.budget and test.costs and isinstance(test.costs.per_time, list))
    is_limited = test.given("middle_share", "max_units", "min_failures", "max_failures")
    return test.allocation == "free" and not is_limited and not is_cost_by_level


def best_levels(objective: Objective, placement: Placement, start: Array, total: float) -> Design | None:
    """The local optimum with `total` units, from the placement's numbers `start`; None if no design was found."""
    search = _Search(objective, placement, total)
    with warnings.catch_warnings(), suppress(_Stalled):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        minimize(
            lambda numbers: (_CAUTION * search.at(numbers).score, _CAUTION * search.at(numbers).gradient),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={
                "type": "ineq",
                "fun": lambda numbers: search.at(numbers).slacks,
                "jac": lambda numbers: search.at(numbers).slack_gradients,
            },
            options={"ftol": max(objective.tolerance, 1e-9), "maxiter": 60},
        )
    return search.best


class _Search:
    """Keeps the best design that is within the limits on its rows."""

    def __init__(self, objective: Objective, placement: Placement, total: float) -> None:
        self.objective, self.placement, self.total = objective, placement, total
        self.constraints = Constraints(placement.problem)
        self.floors = np.full(placement.rows, min(float(self.constraints.least_units(total)), total / placement.rows))
        self.best: Design | None = None
        self._least, self._idle, self._key = np.inf, 0, b"unset"
        self._units: Array | None = None

    def at(self, numbers: Array) -> _Point:
        numbers = numbers.clip(0, 1)
        if numbers.tobytes() != self._key:
            self._key, self._point = numbers.tobytes(), self._evaluate(numbers)
        return self._point

    def _evaluate(self, numbers: Array) -> _Point:
        differences = np.where(numbers > 0.5, -_DIFFERENCE, _DIFFERENCE)
        designs = self.placement.place(np.vstack([numbers, numbers + np.diag(differences)]))
        slacks = np.hstack([np.ones((len(numbers) + 1, 1)), *self.constraints.row_slacks(designs).values()]).T
        information = self.objective.information(designs)
        shared = optimal_weights(self.objective, information[:, 0], self.total, self.floors, self._units)
        gradient = np.zeros(len(numbers))
        if shared.score < np.inf:
            self._units = shared.units
            totals = np.einsum("g,kdgij->kdij", shared.units, information)
            gradient = -shared.directional_derivatives(totals[:, 1:] - totals[:, :1]) / differences
        self._idle += 1
        if shared.score < self._least and slacks[:, 0].min() >= -TOLERANCE:
            self._idle *= shared.score > self._least - _NOTICEABLE
            self._least, self.best = shared.score, designs[0].with_units(shared.units)
        if self._idle > _PATIENCE * (1 if slacks[:, 0].min() >= -TOLERANCE else 3):
            raise _Stalled
        slack_gradients = (slacks[:, 1:] - slacks[:, :1]) / differences
        return _Point(min(shared.score, _SINGULAR), gradient.clip(-1e6, 1e6), slacks[:, 0], slack_gradients)
